#include <tb/estimate.hpp>
#include <tb/sensor.hpp>

#include "../common/models/drag_model.hpp"

namespace {

constexpr tb::Time kSpanNs = 100'000'000;
constexpr tb::Time kSpinUpNs = 1'000'000'000;
constexpr double kLiftOffM = 0.3;
constexpr double kFlyingSpeedMps = 1;

tb::DragSettings read_settings(tb::Setup& setup) {
  tb::DragSettings settings{
      tb::vector(setup.triple("thrust_axis", {0, 0, 1}, tb::between(-1, 1), "In the IMU frame")),
      setup.number("k", 0.3, tb::between(0.01, 5, "1/s"),
                   "Specific force across that axis, per airspeed"),
      setup.number("k_noise", 0.1, tb::at_least(0, "1/s"), "How unsure k is"),
      setup.number("body_drag", 0, tb::between(0, 1, "1/m"), "The same, per airspeed squared"),
      setup.number("noise", 0.5, tb::positive("m/s^2"),
                   "Of each 0.1 s, enlarged for its correlation"),
      setup.number("offset_noise", 0.3, tb::at_least(0, "m/s^2"),
                   "Force across the axis in still air"),
      setup.number("offset_drift", 0.002, tb::at_least(0, "m/s^2/sqrt(s)"),
                   "How fast that wanders"),
      setup.number("wind", 5, tb::at_least(0, "m/s"), "One sigma, at the start; 0 indoors"),
      setup.number("wind_drift", 0.5, tb::at_least(0, "m/s/sqrt(s)"), "How fast the wind changes")};
  if (settings.thrust_axis_imu.norm() < 0.5) setup.refuse("thrust_axis", "must be a unit vector");
  return settings;
}

/// A multirotor's airspeed, from its accelerometer. It holds only in free flight, which begins when
/// the rotors shake the IMU and the vehicle has moved, and pauses when the shaking changes sharply.
class DragSensor final : public tb::Sensor {
 public:
  explicit DragSensor(tb::Setup& setup)
      : model_(setup.name(), read_settings(setup)),
        least_vibration_mps2_(setup.number("min_vibration", 0.3, tb::at_least(0, "m/s^2"),
                                           "RMS step between samples that shows turning rotors")) {
    setup.subscribe({"imu", {"imu0.inertial"}, "The IMU"}, &DragSensor::accumulate, this);
    setup.subscribe(
        {"estimate", {"main.estimate"}, "Shows the lift-off", TB_READ_FEEDBACK | TB_READ_OPTIONAL},
        &DragSensor::watch, this);
    // It is a sensor of its own: a gust is no fault of the IMU.
    forces_ = setup.advertise<tb::Force>(setup.name() + ".velocity", setup.name(), 0,
                                         model_.table(host()));
  }

 private:
  void watch(const tb::Estimate& estimate) {
    const double height_m = estimate.p_world_imu_m[2];
    if (estimate.time_ns - still_ns_ < kSpinUpNs) {
      lifted_ = false;
      ground_m_ = height_m;
    } else if (std::exchange(resets_, estimate.resets) != estimate.resets) {
      ground_m_ += estimate.last_step_m[2];
    } else if ((estimate.known_axes & TB_AXIS_X) != 0) {
      lifted_ |= std::abs(height_m - ground_m_) > kLiftOffM ||
                 tb::vector(estimate.v_world_imu_mps).norm() > kFlyingSpeedMps;
    }
  }

  void accumulate(const tb::Inertial& imu) {
    const tb::Vector3 accel_mps2 = tb::vector(imu.accel_mps2);
    sum_mps2_ += accel_mps2;
    step_square_sum_ += (accel_mps2 - std::exchange(last_mps2_, accel_mps2)).squaredNorm();
    ++count_;
    if (since_ns_ == tb::kNever) still_ns_ = since_ns_ = imu.time_ns;
    if (imu.time_ns - since_ns_ < kSpanNs) return;

    vibration_square_ += 0.3 * ((step_square_sum_ / count_) - vibration_square_);
    if (vibration_square_ < least_vibration_mps2_ * least_vibration_mps2_) still_ns_ = imu.time_ns;
    const tb::Vector3 mean_mps2 = sum_mps2_ / count_;
    const bool thrusting =
        mean_mps2.norm() > 0.5 * tb::kGravity && mean_mps2.norm() < 2 * tb::kGravity;
    // A touchdown shows as a shock, or as rotors that slow down.
    if (!lifted_) usual_square_ = vibration_square_;
    usual_square_ += 0.005 * (vibration_square_ - usual_square_);
    if (vibration_square_ < 0.3 * usual_square_ || vibration_square_ > 4 * usual_square_)
      upset_ns_ = imu.time_ns;
    if (faults().convicted(channel().sensor_bit) != 0) upset_ns_ = imu.time_ns;
    if (lifted_ && thrusting && imu.time_ns - upset_ns_ > kSpinUpNs)
      forces_.publish({imu.time_ns, tb::triple(mean_mps2)});
    since_ns_ = imu.time_ns;
    sum_mps2_.setZero();
    step_square_sum_ = count_ = 0;
  }

  tb::DragModel model_;
  double least_vibration_mps2_;
  tb::Output<tb::Force> forces_;
  tb::Time since_ns_ = tb::kNever;
  tb::Vector3 sum_mps2_ = tb::Vector3::Zero();
  tb::Vector3 last_mps2_ = tb::Vector3::Zero();
  double step_square_sum_ = 0;
  int count_ = 0;
  double vibration_square_ = 0;
  double usual_square_ = 0;
  tb::Time upset_ns_ = tb::kNever;
  tb::Time still_ns_ = 0;
  double ground_m_ = 0;
  std::uint32_t resets_ = 0;
  bool lifted_ = false;
};

}  // namespace

TB_PLUGIN(DragSensor, "drag", "A multirotor's velocity from the drag that its accelerometer feels")
