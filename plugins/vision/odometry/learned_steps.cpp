#include <fmt/format.h>

#include "step_inputs.hpp"
#include "step_model.hpp"

namespace tb::vision {
namespace {

// A model is refused once most of this many steps, or more, are off its rate by over this share.
constexpr double kStepsToJudgeRate = 20;
constexpr double kRateTolerance = 0.2;

class LearnedSteps final : public StepSensor {
 public:
  explicit LearnedSteps(Setup& setup)
      : StepSensor(setup),
        predictor_(learned::read_model(setup, step_inputs(), step_outputs(), 0)),
        gauge_(setup),
        position_factor_(setup.number("position_factor", 5, between(0, 1e3),
                                      "On the predicted sigma, since errors outlast a step")),
        attitude_factor_(
            setup.number("attitude_factor", 5, between(0, 1e3), "The same for the turn")),
        corrects_(setup.flag("correct", true, "False only weighs the steps, as they came")) {}

 private:
  void state(Archive& archive) override {
    StepSensor::state(archive);
    archive(*predictor_, gauge_, tracked_, in_range_, off_rate_);
  }

  void take(const OdometryStep& step) override {
    WeighedStep weighed = weigh(step);
    if (step.tracked != 0) check_rate(step);
    if (const auto reading = gauge_.take(step)) {
      // The model sees guessed steps too, since errors are large just after them.
      const learned::Prediction& it = predictor_->step(inputs_of(*reading));
      if (step.tracked != 0) {
        note_range(it, step.time_ns);
        apply(it, reading->yardstick, weighed);
      }
    }
    publish(weighed);
  }

  /// A correction leans on the IMU, which the filter has already used. So a step counts for no more
  /// than it would uncorrected: its variance gains the square of the correction. The turn is only
  /// weighed, since the least bias in a correction of it would add up to a wrong heading.
  void apply(const learned::Prediction& it, const StepErrors& yardstick, WeighedStep& step) const {
    const StepErrors errors = StepErrors(it.mean.data()).cwiseProduct(yardstick);
    const StepErrors sigmas =
        (StepErrors(it.variance.data()).cwiseProduct(yardstick.cwiseAbs2()) + errors.cwiseAbs2())
            .cwiseSqrt();
    step.add_noise(position_factor_ * sigmas.head<3>(), attitude_factor_ * sigmas.tail<3>());
    if (!corrects_) return;
    step.p_before_now_m = triple(vector(step.p_before_now_m) - errors.head<3>());
  }

  void check_rate(const OdometryStep& step) {
    const double rate_hz = predictor_->model().rate_hz;
    const bool is_off = std::abs((step.span_s * rate_hz) - 1) > kRateTolerance;
    off_rate_ += is_off ? 1 : 0;
    if (++tracked_ < kStepsToJudgeRate || !is_off || 2 * off_rate_ <= tracked_) return;
    throw BadInput(
        fmt::format("the model was trained on steps at {:.1f} Hz, but these come at {:.1f} Hz; set "
                    "the odometry's `rate`, or train one at this rate",
                    rate_hz, 1 / step.span_s));
  }

  void note_range(const learned::Prediction& it, Time time_ns) {
    in_range_ += it.in_range ? 1 : 0;
    if (it.in_range || std::exchange(warned_, true)) return;
    warn(fmt::format(
        "at {:.1f} s, {} is missing or outside the model's training range; wherever an input is, "
        "the step is used uncorrected, with a larger variance",
        to_seconds(time_ns), it.stray));
  }

  void finish() override {
    if (tracked_ > 0) summarise("scores", "steps_in_range", in_range_ / tracked_);
  }

  std::unique_ptr<learned::Predictor> predictor_;
  StepGauge gauge_;
  double position_factor_;
  double attitude_factor_;
  bool corrects_;
  double tracked_ = 0;
  double in_range_ = 0;
  double off_rate_ = 0;
  bool warned_ = false;
};

}  // namespace
}  // namespace tb::vision

TB_PLUGIN(tb::vision::LearnedSteps, "learned_steps",
          "Odometry's steps, less the errors that a GRU predicts, and weighed by its variances")
