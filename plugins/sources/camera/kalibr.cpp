#include <tb/lines.hpp>
#include <tb/source.hpp>

#include "../../common/camera/calibration.hpp"
#include "../../common/log/words.hpp"

namespace tb::camera {
namespace {

class Kalibr final : public tb::Source {
 public:
  explicit Kalibr(Setup& setup) {
    const auto path = setup.path("path", "A Kalibr camchain or a EuRoC sensor.yaml");
    const Time time_ns = setup.duration("time", 0, "When to publish; before the first image");
    if (path.empty()) return;
    const Calibrations given = read_calibrations(path);
    for (const auto& [name, topic] : given.topics) topics_.push_back(name + " is " + topic);
    for (auto [name, calibration] : given.by_name) {
      calibration.time_ns = time_ns;
      cameras_.emplace_back(setup.advertise<CameraCalibration>(name + ".calibration"), calibration);
    }
  }

  static std::uint32_t recognise(const std::filesystem::path& path) {
    LineReader lines(path);
    for (auto line = lines.next(); line && lines.number() < 100; line = lines.next()) {
      if (log::trimmed(*line).starts_with("intrinsics:")) return TB_FORMAT_YES;
    }
    return TB_FORMAT_NO;
  }

 private:
  void start() override {
    if (topics_.empty()) return;
    inform(join(topics_, ", ") +
           ". To match a bag's cameras by these topics, give the file as source.log.calibration");
  }

  bool read() override {
    for (const auto& [output, calibration] : cameras_) output.publish(calibration);
    return false;
  }

  std::vector<std::pair<Output<CameraCalibration>, CameraCalibration>> cameras_;
  Names topics_;
};

}  // namespace
}  // namespace tb::camera

TB_PLUGIN(tb::camera::Kalibr, "kalibr", "Reads camera calibrations from Kalibr or EuRoC YAML")
