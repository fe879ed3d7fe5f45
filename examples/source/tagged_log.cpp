#include <sstream>
#include <tb/lines.hpp>
#include <tb/source.hpp>

namespace {

constexpr std::string_view kFirstLine = "# tagged_log 1";

/// Reads a log whose lines are `IMU ms gx gy gz ax ay az` or `POS ms north east down`. Its frames
/// are forward-right-down and north-east-down. A source converts them; nothing after it does.
class TaggedLog final : public tb::Source {
 public:
  /// With this, `truebearing run FILE` chooses the plugin by the file's content.
  static std::uint32_t recognise(const std::filesystem::path& path) {
    return tb::LineReader(path).next() == kFirstLine ? TB_FORMAT_YES : TB_FORMAT_NO;
  }

  explicit TaggedLog(tb::Setup& setup)
      : path_(setup.path("path", "The log")),
        imu_(setup.advertise<tb::Imu>("imu0", "imu0")),
        poses_(setup.advertise<tb::Pose>("vio", "vio")) {}

 private:
  void start() override { lines_ = std::make_unique<tb::LineReader>(path_); }
  [[nodiscard]] double progress() const override { return lines_->progress(); }

  bool read() override {
    const auto line = lines_->next();
    if (!line) return false;
    std::istringstream words{std::string(*line)};
    std::string tag;
    if (!(words >> tag) || tag.starts_with('#')) return true;
    if (tag != "IMU" && tag != "POS") refuse("'" + tag + "' is neither IMU nor POS");

    const tb::Time time_ns = tb::from_seconds(number(words) / 1000);
    const tb::Triple first{number(words), number(words), number(words)};
    if (tag == "IMU") {
      const tb::Triple accel{number(words), -number(words), -number(words)};
      imu_.publish({time_ns, {first[0], -first[1], -first[2]}, accel});
    } else {
      poses_.publish({time_ns, {first[1], first[0], -first[2]}});
    }
    return true;
  }

  double number(std::istream& words) const {
    double value = 0;
    if (!(words >> value) || std::abs(value) > 1e12) refuse("a number is missing or too large");
    return value;
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw tb::BadInput(lines_->place() + ": " + cause);
  }

  std::filesystem::path path_;
  tb::Output<tb::Imu> imu_;
  tb::Output<tb::Pose> poses_;
  std::unique_ptr<tb::LineReader> lines_;
};

}  // namespace

TB_PLUGIN(TaggedLog, "tagged_log", "Reads a text log of IMU samples and positions")
