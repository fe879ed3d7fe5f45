#pragma once

#include <tb/sensor.hpp>

#include "step.hpp"

namespace tb::vision {

/// A step with the noise that the filter is to give it.
struct WeighedStep {
  Time time_ns = 0;
  Triple p_before_now_m{};
  Xyzw q_before_now{0, 0, 0, 1};
  Triple position_sigma_m{1, 1, 1};
  Triple attitude_sigma_rad{1, 1, 1};
  std::uint32_t resets = 0;  ///< A step that changes it is not fused, and only starts the next.

  void add_noise(const Vector3& sigma_m, const Vector3& sigma_rad);

  static constexpr const char* kType = "weighed_step";
  static void describe(Fields<WeighedStep>& f) {
    f.add("p", &WeighedStep::p_before_now_m, "m");
    f.add("q", &WeighedStep::q_before_now);
    f.add("position_sigma", &WeighedStep::position_sigma_m, "m");
    f.add("attitude_sigma", &WeighedStep::attitude_sigma_rad, "rad");
    f.add("resets", &WeighedStep::resets);
  }
};

/// `MotionModel`, with each step's own noise, and lengths that are exp(scale) times too long.
class StepModel final : public Model<WeighedStep> {
 public:
  /// With no sigma and no random walk, the scale is no state.
  explicit StepModel(const Extra& scale);

  void evaluate(const WeighedStep& step, const Point& point, Residual& out) const override;

 private:
  bool has_scale_;
};

/// What sensors that hand steps to a filter share: the input, the model and the noise.
class StepSensor : public Sensor {
 protected:
  explicit StepSensor(Setup& setup);

  void state(Archive& archive) override { archive(resets_); }
  virtual void take(const OdometryStep& step) = 0;
  /// As it was measured, with the noise of the config.
  [[nodiscard]] WeighedStep weigh(const OdometryStep& step);
  void publish(const WeighedStep& step) const { motions_.publish(step); }

 private:
  double position_sigma_m_;
  double attitude_sigma_rad_;
  double position_factor_;
  double attitude_factor_;
  double scale_factor_;
  StepModel model_;
  Output<WeighedStep> motions_;
  std::uint32_t resets_ = 0;
};

}  // namespace tb::vision
