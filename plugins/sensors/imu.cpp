#include <fmt/format.h>

#include <tb/sensor.hpp>

namespace {

constexpr tb::Time kCheckSpanNs = 2'000'000'000;

/// Turns IMU samples into the body's axes, and gives them their noise.
class ImuSensor final : public tb::Sensor {
 public:
  explicit ImuSensor(tb::Setup& setup)
      : R_body_imu_(tb::read_rotation(setup, "Roll, pitch and yaw of its axes in the body frame")),
        sample_{
            .gyro_noise = setup.number("gyro_noise", 1e-3, tb::at_least(0, "rad/s/sqrt(Hz)"),
                                       "White noise in flight, vibration included"),
            .accel_noise = setup.number("accel_noise", 0.03, tb::at_least(0, "m/s^2/sqrt(Hz)"),
                                        "White noise in flight, vibration included"),
            .gyro_bias_walk = setup.number("gyro_bias_walk", 5e-5, tb::at_least(0, "rad/s/sqrt(s)"),
                                           "How fast the bias wanders"),
            .accel_bias_walk =
                setup.number("accel_bias_walk", 3e-3, tb::at_least(0, "m/s^2/sqrt(s)"),
                             "How fast the bias wanders")} {
    read(setup, &ImuSensor::prepare, this);
    output_ = setup.advertise<tb::Inertial>(setup.name() + ".inertial", input());
  }

 private:
  void prepare(const tb::Imu& imu) {
    if (count_ >= 0) check_units(imu);
    sample_.time_ns = imu.time_ns;
    sample_.gyro_radps = tb::triple(R_body_imu_ * tb::vector(imu.gyro_radps));
    sample_.accel_mps2 = tb::triple(R_body_imu_ * tb::vector(imu.accel_mps2));
    output_.publish(sample_);
  }

  /// Whatever a vehicle does, over two seconds it feels about one g.
  void check_units(const tb::Imu& imu) {
    if (count_++ == 0) first_ns_ = imu.time_ns;
    force_sum_mps2_ += tb::vector(imu.accel_mps2).norm();
    if (imu.time_ns - first_ns_ < kCheckSpanNs) return;
    const double mean_mps2 = force_sum_mps2_ / std::exchange(count_, -1);
    if (mean_mps2 > 0.3 * tb::kGravity && mean_mps2 < 4 * tb::kGravity) return;
    warn(
        fmt::format("{0} feels a gravity of {1:.3g}, not 9.8 m/s^2, so its unit or its columns are "
                    "wrong; for a table, set source.{0}.units.accel{2} or source.{0}.columns",
                    input(), mean_mps2, std::abs(mean_mps2 - 1) < 0.3 ? " = \"g\"" : ""));
  }

  tb::Matrix3 R_body_imu_;
  tb::Inertial sample_;
  tb::Output<tb::Inertial> output_;
  tb::Time first_ns_ = 0;
  double force_sum_mps2_ = 0;
  int count_ = 0;
};

}  // namespace

TB_PLUGIN(ImuSensor, "imu", "Gyro and accelerometer, which drive an estimator")
