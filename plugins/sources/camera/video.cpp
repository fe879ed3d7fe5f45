#include <fmt/format.h>

#include <opencv2/videoio.hpp>

#include "../../common/camera/matrix.hpp"
#include "../../common/log/file.hpp"
#include "source.hpp"

namespace tb::camera {
namespace {

class Video final : public Source {
 public:
  explicit Video(Setup& setup) : Source(setup, "The video") {
    if (path().empty()) return;
    // FFmpeg would also follow a playlist to other files and hosts.
    if (recognise(path()) == TB_FORMAT_NO || !capture_.open(path().string(), cv::CAP_FFMPEG)) {
      throw BadInput(path().string() +
                     ": it is no video that can be decoded, or its index is lost");
    }
    const double rate_hz = capture_.get(cv::CAP_PROP_FPS);
    period_ns_ = from_seconds(1 / (rate_hz > 1e-3 && rate_hz < 1e6 ? rate_hz : 30));
    stated_frames_ = capture_.get(cv::CAP_PROP_FRAME_COUNT);
  }

  /// MP4 and QuickTime, AVI, Matroska and WebM, MPEG program and transport streams.
  static std::uint32_t recognise(const std::filesystem::path& file) {
    using namespace std::string_view_literals;
    constexpr std::size_t kPacket = 188;
    const std::string head = log::head_of(file, 4 * kPacket);
    if (head.size() < 4 * kPacket) return TB_FORMAT_NO;
    const std::string box = head.substr(4, 4);
    const bool is_transport = head[0] == 'G' && head[kPacket] == 'G' && head[2 * kPacket] == 'G' &&
                              head[3 * kPacket] == 'G';
    const bool is_video = box == "ftyp" || box == "moov" || box == "mdat" || is_transport ||
                          (head.starts_with("RIFF") && head.substr(8, 4) == "AVI ") ||
                          head.starts_with("\x1A\x45\xDF\xA3") || head.starts_with("\0\0\1\xBA"sv);
    return is_video ? TB_FORMAT_YES : TB_FORMAT_NO;
  }

 private:
  bool read() override {
    if (!capture_.grab()) {
      if (frames() > 0 && static_cast<double>(frames()) < 0.98 * stated_frames_ - 1) {
        warn(fmt::format("{}: it ends after {} of its {} frames", path().string(), frames(),
                         stated_frames_));
      }
      return end();
    }
    // The last frames, which the decoder held back, come with no stamp.
    const Time stamp_ns = from_seconds(capture_.get(cv::CAP_PROP_POS_MSEC) / 1000);
    time_ns_ = stamp_ns > time_ns_ ? stamp_ns : time_ns_ + period_ns_;
    publish(time_ns_, is_read() && capture_.retrieve(frame_) ? picture_of(frame_) : Picture{});
    return true;
  }

  [[nodiscard]] double progress() const override {
    return static_cast<double>(frames()) / std::max(stated_frames_, 1.0);
  }

  cv::VideoCapture capture_;
  cv::Mat frame_;
  Time period_ns_ = 0;
  Time time_ns_ = kNever;
  double stated_frames_ = 0;
};

}  // namespace
}  // namespace tb::camera

TB_PLUGIN(tb::camera::Video, "video", "Reads a video file")
