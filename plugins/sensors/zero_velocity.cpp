#include <tb/sensor.hpp>

#include "simple_models.hpp"

namespace {

/// Says that the vehicle is at rest when its IMU has been quieter than it can be in flight.
class ZeroVelocity final : public tb::Sensor {
 public:
  explicit ZeroVelocity(tb::Setup& setup)
      : window_ns_(setup.duration("window", 0.5, "How long it must be quiet", 0.01)),
        gyro_radps_(setup.number("gyro_scatter", 0.01, tb::at_least(0, "rad/s"),
                                 "RMS about the mean, at most")),
        accel_mps2_(setup.number("accel_scatter", 0.08, tb::at_least(0, "m/s^2"),
                                 "RMS about the mean, at most")),
        model_(setup.number("noise", 0.05, tb::positive("m/s"), "How still it then is")) {
    read(setup, &ZeroVelocity::prepare, this);
    // It is a sensor of its own: being wrong about rest is no fault of the IMU.
    rests_ =
        setup.advertise<tb::Rest>(setup.name() + ".rest", setup.name(), 0, model_.table(host()));
  }

 private:
  struct Scatter {
    tb::Vector3 sum = tb::Vector3::Zero();
    double square_sum = 0;

    void add(const tb::Triple& sample) {
      sum += tb::vector(sample);
      square_sum += tb::vector(sample).squaredNorm();
    }
    [[nodiscard]] bool is_within(double rms, double count) const {
      return square_sum - (sum.squaredNorm() / count) <= count * rms * rms;
    }
  };

  void prepare(const tb::Imu& imu) {
    if (count_++ == 0) since_ns_ = imu.time_ns;
    gyro_.add(imu.gyro_radps);
    accel_.add(imu.accel_mps2);
    if (imu.time_ns - since_ns_ < window_ns_ || count_ < 5) return;
    const bool quiet =
        gyro_.is_within(gyro_radps_, count_) && accel_.is_within(accel_mps2_, count_);
    // A steady turn or a fall can be quiet too.
    if (quiet && gyro_.sum.norm() < 0.1 * count_ &&
        std::abs((accel_.sum.norm() / count_) - tb::kGravity) < 0.5) {
      rests_.publish({imu.time_ns});
    }
    gyro_ = accel_ = {};
    count_ = 0;
  }

  tb::Time window_ns_;
  double gyro_radps_;
  double accel_mps2_;
  tb::RestModel model_;
  tb::Output<tb::Rest> rests_;
  Scatter gyro_;
  Scatter accel_;
  tb::Time since_ns_ = 0;
  int count_ = 0;
};

}  // namespace

TB_PLUGIN(ZeroVelocity, "zero_velocity", "Holds the velocity at zero while the IMU shows rest")
