#include "../ros/bag_source.hpp"
#include "../ros/mcap_reader.hpp"
#include "replay.hpp"

namespace tb::mcap {
namespace {

class BagReader final : public log::Reader {
 public:
  BagReader(log::Contents& contents, ros::Bag& bag)
      : decoder_(contents, bag), file_(open_ros(contents.path, contents, decoder_)) {}

  bool next() override {
    if (file_->next()) return true;
    decoder_.finish();
    return false;
  }

 private:
  ros::Decoder decoder_;
  std::unique_ptr<log::Reader> file_;
};

/// A bag is surveyed and sorted like any log; a recording must come back exactly as it went in.
class Mcap final : public Source {
 public:
  explicit Mcap(Setup& setup) {
    const auto path = setup.path("path", "The .mcap file");
    const Names channels = setup.texts(
        "channels", {}, "Of a recording, the channels to replay; by default its inputs");
    if (is_recording(path)) {
      source_ = replay(setup, path, channels);
    } else {
      source_ = std::make_unique<ros::BagSource<BagReader>>(setup, path);
    }
  }

  static std::uint32_t recognise(const std::filesystem::path& path) {
    return is_mcap(path) ? TB_FORMAT_YES : TB_FORMAT_NO;
  }

 private:
  void start() override { source_->start(); }
  bool read() override { return source_->read(); }
  [[nodiscard]] double progress() const override { return source_->progress(); }
  void finish() override { source_->finish(); }

  std::unique_ptr<Source> source_;
};

}  // namespace
}  // namespace tb::mcap

TB_PLUGIN(tb::mcap::Mcap, "mcap", "Reads an MCAP file: a ROS bag, or a recording of a run")
