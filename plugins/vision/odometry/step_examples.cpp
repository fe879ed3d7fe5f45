#include "step_inputs.hpp"

namespace tb::vision {
namespace {

constexpr Time kLongestGapNs = 200'000'000;
constexpr double kLargestError = 10;  // yardsticks

/// Truth gives the targets, and has no part in the inputs.
class StepExamples final : public Sink {
 public:
  explicit StepExamples(Setup& setup) : gauge_(setup) {
    setup.subscribe({"steps", {"*.steps"}, "The odometry", TB_READ_ONE}, &StepExamples::add_step,
                    this);
    setup.subscribe({"truth", {"truth"}, "True poses of the IMU", TB_READ_ONE},
                    &StepExamples::add_truth, this);
  }

 private:
  void add_step(const OdometryStep& step) {
    if (const auto reading = gauge_.take(step)) readings_.push_back(*reading);
  }
  void add_truth(const Pose& pose) {
    if (truth_.empty() || pose.time_ns > truth_.back().time_ns) truth_.push_back(pose);
  }

  [[nodiscard]] std::optional<std::pair<Vector3, Quaternion>> truth_at(Time time_ns) const {
    const auto after = std::ranges::upper_bound(truth_, time_ns, {}, &Pose::time_ns);
    if (after == truth_.begin() || after == truth_.end()) return {};
    const Pose& before = after[-1];
    if (after->time_ns - before.time_ns > kLongestGapNs) return {};
    const double share =
        to_seconds(time_ns - before.time_ns) / to_seconds(after->time_ns - before.time_ns);
    return {{(1 - share) * vector(before.p_frame_body_m) + share * vector(after->p_frame_body_m),
             quaternion(before.q_frame_body)
                 .slerp(share, quaternion(after->q_frame_body))
                 .normalized()}};
  }

  [[nodiscard]] StepErrors errors_of(const OdometryStep& step) const {
    StepErrors errors = StepErrors::Constant(kAbsent);
    const auto before = truth_at(step.time_ns - from_seconds(step.span_s));
    const auto now = truth_at(step.time_ns);
    if (step.tracked == 0 || !before || !now) return errors;
    errors << vector(step.p_before_now_m) -
                  before->second.conjugate() * (now->first - before->first),
        log_so3(quaternion(step.q_before_now) * now->second.conjugate() * before->second);
    return errors;
  }

  void finish() override {
    learned::Quantities columns = step_inputs();
    std::ranges::copy(step_outputs(), std::back_inserter(columns));
    learned::ExampleTable table(create(learned::ExampleTable::kFile), columns);
    for (const StepGauge::Reading& reading : readings_) {
      std::vector<double> row = inputs_of(reading);
      const StepErrors errors = errors_of(reading.step).cwiseQuotient(reading.yardstick);
      for (const double error : errors)
        row.push_back(std::clamp(error, -kLargestError, kLargestError));
      table.add(reading.step.time_ns, row);
    }
    table.close();
  }

  StepGauge gauge_;
  std::vector<StepGauge::Reading> readings_;
  std::vector<Pose> truth_;
};

}  // namespace
}  // namespace tb::vision

TB_PLUGIN(tb::vision::StepExamples, "step_examples",
          "Writes examples of the errors of odometry's steps, for `truebearing train`")
