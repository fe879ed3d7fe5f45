#pragma once

#include <guard/sparse.hpp>
#include <tb/estimate.hpp>

#include "filter.hpp"

namespace tb::eskf {

/// The axes on which the world frame is a matter of choice.
inline constexpr Axes kFrameAxes = kPosition | TB_AXIS_YAW;

/// How little is known at the start.
struct Priors {
  double speed_mps;
  double tilt_rad;
  double gyro_bias_radps;
  double accel_bias_mps2;
  Time levelling_ns;
  Time max_imu_gap_ns;
};

/// Carries the filter through time on IMU samples, and starts it with no outside help.
///
/// It first levels itself on the mean specific force, which works at rest and in steady motion.
/// Position and heading then mean nothing until a sensor fixes them. Until one fixes the velocity,
/// it assumes that the vehicle is slow on average, which keeps it level for any length of time.
///
/// An IMU below about 6 Hz, as over a radio link, says nothing of the turns between its samples.
/// The attitude is then a random walk, which gravity and the sensors of velocity and heading hold.
class Navigator {
 public:
  explicit Navigator(const Priors& priors) : priors_(priors) {}

  /// `listener` hears each step that is integrated, with the rates and the noise that it used.
  void listen(std::function<void(const Inertial&, double dt_s)> listener) {
    listener_ = std::move(listener);
  }

  void take(const Inertial& imu);
  /// Goes on to a measurement's time on the latest IMU sample.
  void advance(Time time_ns) { integrate(carried_.imu, time_ns); }

  /// The axes that a sensor may set: those not yet known, and those where only sensors with frames
  /// of their own (`anchorable`) have spoken, if this one has none. So GNSS outranks a VIO.
  [[nodiscard]] Axes free_axes(Axes anchorable) const;
  /// Whether position is tied to the Earth while heading is not, so that the two disagree.
  [[nodiscard]] bool awaits_heading() const {
    return (carried_.absolute_axes & (TB_AXIS_X | TB_AXIS_YAW)) == TB_AXIS_X;
  }
  /// Takes over the axes that such a sensor has set, and forgets what it thought of them.
  void adopt(const Alignment& alignment, Axes anchorable);
  /// Another IMU takes over.
  void forget_biases();
  /// The IMU's errors may have changed, by that share of what a failed one's do.
  void open_biases(double share);
  /// Forgets the velocity on those axes, and doubts what made it wrong.
  void forget_velocity(Axes axes);
  /// Notes that measurements on these axes are about to be fused.
  void tie(Axes axes);
  /// Notes that motion is being measured. Where no sensor has fixed the frame, it is fixed here.
  void begin_odometry();
  /// Notes what a state that is about to be taken knows. True if that changes the frame.
  bool take_frame(Axes known, Axes absolute);

  [[nodiscard]] Time time_ns() const { return carried_.time_ns; }
  /// Whether the IMU has been silent for so long by then that the filter coasts, or restarts.
  [[nodiscard]] bool is_gap(Time time_ns) const {
    return time_ns - carried_.imu.time_ns > longest_gap_ns();
  }
  [[nodiscard]] Time max_imu_gap_ns() const { return priors_.max_imu_gap_ns; }
  [[nodiscard]] bool is_level() const { return carried_.level; }
  [[nodiscard]] Axes known_axes() const { return carried_.known_axes; }
  [[nodiscard]] Axes absolute_axes() const { return carried_.absolute_axes; }
  [[nodiscard]] Estimate estimate();
  Filter& filter() { return filter_; }

  void state(Archive& archive) {
    archive(carried_, pace_);
    filter_.archive(archive);
  }

 private:
  [[nodiscard]] Time longest_gap_ns() const;
  [[nodiscard]] Inertial as_sparse(Inertial imu) const;
  void level(const Inertial& imu);
  void integrate(Inertial imu, Time until_ns);
  void assume_slow();
  void assume_upright(const Inertial& imu);

  struct Carried {
    Inertial imu{.time_ns = kNever};
    Time time_ns = kNever;
    Time since_ns = kNever;  ///< Levelling began, or slowness was last assumed.
    Triple force_sum{};
    Axes known_axes = 0;
    Axes absolute_axes = 0;
    Time velocity_ns = kNever;  ///< When horizontal velocity was last measured.
    bool level = false;
  };

  Priors priors_;
  Filter filter_;
  Carried carried_;
  Sparseness pace_;  ///< Of the IMU. It outlasts a restart.
  std::function<void(const Inertial&, double)> listener_;
  tb_residual assumed_{};
  Linearised assumed_jacobian_{&assumed_, {}};
};

/// So large that the next measurement alone decides, and small enough to lose no precision.
double unknown_sigma(Axes axis);

}  // namespace tb::eskf
