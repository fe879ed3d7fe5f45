#include "step_model.hpp"

#include "../../common/models/pose_model.hpp"

namespace tb::vision {
namespace {

Extra read_scale(Setup& setup) {
  return {.name = setup.name() + ".scale",
          .sigma = setup.number("scale_noise", 0, between(0, 10),
                                "Of the log of the steps' scale, which the filter then estimates"),
          .random_walk =
              setup.number("scale_drift", 0, between(0, 10, "1/sqrt(s)"), "How fast that wanders"),
          .correlation_time_s = setup.number("scale_time", 0, between(0, 1e6, "s"),
                                             "In which it returns to 0; 0 for never")};
}

double or_zero(double value) { return std::isnan(value) ? 0 : value; }

}  // namespace

void WeighedStep::add_noise(const Vector3& sigma_m, const Vector3& sigma_rad) {
  for (int i = 0; i < 3; ++i) {
    position_sigma_m[i] = std::hypot(position_sigma_m[i], sigma_m[i]);
    attitude_sigma_rad[i] = std::hypot(attitude_sigma_rad[i], sigma_rad[i]);
  }
}

StepModel::StepModel(const Extra& scale)
    : Model(2), has_scale_(scale.sigma > 0 || scale.random_walk > 0) {
  if (has_scale_) add_extra(scale);
}

void StepModel::evaluate(const WeighedStep& step, const Point& point, Residual& out) const {
  static const MotionModel kUnscaled{PoseSettings{}};
  kUnscaled.evaluate({step.time_ns, step.p_before_now_m, step.q_before_now}, point, out);
  out.noise.diagonal().head<3>() = vector(step.position_sigma_m).cwiseAbs2();
  out.noise.diagonal().segment<3>(3) = vector(step.attitude_sigma_rad).cwiseAbs2();
  if (!has_scale_) return;
  // The scale acts on the measurement. On the prediction, it would pay to shrink the velocity.
  const Vector3 unscaled_m = std::exp(-point.extras[0]) * out.measured.head<3>();
  out.residual.head<3>() += unscaled_m - out.measured.head<3>();
  out.d_extras.block<3, 1>(0, 0) = unscaled_m;
}

StepSensor::StepSensor(Setup& setup)
    : position_sigma_m_(setup.number("position_noise", 0.05, between(1e-9, 1e3, "m"), "Of a step")),
      attitude_sigma_rad_(
          setup.number("attitude_noise", 0.002, between(1e-9, 1e3, "rad"), "Of a step")),
      position_factor_(setup.number("adapt.position", 0, between(0, 1e3),
                                    "More noise: this times the sigma that tracking gives")),
      attitude_factor_(
          setup.number("adapt.attitude", 0, between(0, 1e3), "The same for the step's turn")),
      scale_factor_(setup.number("adapt.scale", 0, between(0, 1e3),
                                 "More: this times the step times the sigma of its scale")),
      model_(read_scale(setup)) {
  setup.subscribe({"steps", {"*.steps"}, "The odometry", TB_READ_ONE}, type_of<OdometryStep>(),
                  {.receive = [this](const Message& it) { take(payload<OdometryStep>(it)); },
                   .connect =
                       [this, &setup](const Channel& steps) {
                         motions_ = setup.advertise<WeighedStep>(
                             setup.name() + ".motion", steps.sensor, 0, model_.table(host()));
                       }});
}

WeighedStep StepSensor::weigh(const OdometryStep& step) {
  if (step.tracked == 0) ++resets_;
  WeighedStep weighed{step.time_ns, step.p_before_now_m, step.q_before_now, {}, {}, resets_};
  for (std::size_t i = 0; i < 3; ++i) {
    weighed.position_sigma_m[i] =
        std::hypot(position_sigma_m_, position_factor_ * or_zero(step.position_sigma_m[i]),
                   scale_factor_ * or_zero(step.scale_sigma) * step.p_before_now_m[i]);
    weighed.attitude_sigma_rad[i] =
        std::hypot(attitude_sigma_rad_, attitude_factor_ * or_zero(step.attitude_sigma_rad[i]));
  }
  return weighed;
}

}  // namespace tb::vision
