#include "step_gauge.hpp"
#include "step_model.hpp"

namespace tb::vision {
namespace {

/// What `learned_steps` can do without learning, and so its baseline.
class CheckedSteps final : public StepSensor {
 public:
  explicit CheckedSteps(Setup& setup)
      : StepSensor(setup),
        gauge_(setup),
        position_factor_(setup.number("position_factor", 5, between(0, 1e3),
                                      "More noise: this times the yardstick of the step's error")),
        attitude_factor_(
            setup.number("attitude_factor", 5, between(0, 1e3), "The same for its turn")),
        memory_s_(setup.number("memory", 0.5, between(0, 1e3, "s"),
                               "In which the distrust that a bad step brings fades")) {}

 private:
  void state(Archive& archive) override {
    StepSensor::state(archive);
    archive(gauge_, doubt_);
  }

  void take(const OdometryStep& step) override {
    WeighedStep weighed = weigh(step);
    if (const auto reading = gauge_.take(step))
      doubt_ = reading->yardstick.cwiseMax(std::exp(-step.span_s / memory_s_) * doubt_);
    weighed.add_noise(position_factor_ * doubt_.head<3>(), attitude_factor_ * doubt_.tail<3>());
    publish(weighed);
  }

  StepGauge gauge_;
  double position_factor_;
  double attitude_factor_;
  double memory_s_;
  StepErrors doubt_ = StepErrors::Zero();
};

}  // namespace
}  // namespace tb::vision

TB_PLUGIN(tb::vision::CheckedSteps, "checked_steps",
          "Odometry's steps, weighed by their tracking and by how well they agree with the IMU")
