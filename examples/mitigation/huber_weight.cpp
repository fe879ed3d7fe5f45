#include <tb/mitigation.hpp>

namespace {

/// Leaves a failed sensor out. Any other measurement that is further off than `knee` sigmas has its
/// noise scaled by distance / knee, which is Huber's weight.
class HuberWeight final : public tb::Mitigation {
 public:
  explicit HuberWeight(tb::Setup& setup)
      : knee_(setup.number("knee", 3, tb::positive("sigma"), "Where outliers begin")) {
    setup.subscribe({"watch", {"*"}, "Innovations to judge"}, &HuberWeight::judge, this);
  }

 private:
  /// The detectors have seen this innovation, and the estimator has yet to absorb it.
  void judge(const tb::Innovation& innovation) {
    const tb_health& sensor = health(channel());
    if (sensor.state == TB_FAILED_SENSOR) reject(sensor.axes);
    const double distance = std::sqrt(innovation.mahalanobis_squared());
    if (distance > knee_) deweight(distance / knee_);
  }

  double knee_;
};

}  // namespace

TB_PLUGIN(HuberWeight, "huber_weight", "Trusts a measurement less the further off it is")
