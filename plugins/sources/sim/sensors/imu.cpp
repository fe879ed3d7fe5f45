#include <numbers>
#include <tb/samples.hpp>

#include "sensor.hpp"

namespace tb::sim {
namespace {

/// The errors of three gyros or three accelerometers.
class Triad {
 public:
  struct Sheet {
    double noise;
    double bias;
    double bias_walk;
    double scale;
    double vibration;
    double range;
  };

  Triad(const Sheet& sheet, double period_s, Random random)
      : sheet_(sheet),
        white_(sheet.noise / std::sqrt(period_s)),
        walk_(sheet.bias_walk * std::sqrt(period_s)),
        random_(random),
        bias_(normal3(random_, sheet.bias)),
        gain_(Vector3::Ones() + normal3(random_, sheet.scale)) {}

  Triple read(const Vector3& value, const Vector3& shake) {
    bias_ += normal3(random_, walk_);
    const Vector3 felt =
        gain_.cwiseProduct(value) + sheet_.vibration * shake + bias_ + normal3(random_, white_);
    return triple(felt.cwiseMin(sheet_.range).cwiseMax(-sheet_.range));
  }

 private:
  Sheet sheet_;
  double white_;
  double walk_;
  Random random_;
  Vector3 bias_;
  Vector3 gain_;
};

Triad::Sheet read_gyro(const Kit& kit) {
  return {kit.sigma("gyro_noise", 3e-4, "rad/s/sqrt(Hz)", "White noise"),
          kit.sigma("gyro_bias", 0.005, "rad/s", "One sigma at the start"),
          kit.sigma("gyro_bias_walk", 3e-5, "rad/s/sqrt(s)", "How fast the bias wanders"),
          kit.sigma("gyro_scale", 0.002, "", "One sigma of the scale error"),
          kit.sigma("gyro_vibration", 0.01, "rad/s", "Amplitude in hover, from the rotors"),
          kit.number("gyro_range", 35, positive("rad/s"), "Where it clips")};
}

Triad::Sheet read_accel(const Kit& kit) {
  return {kit.sigma("accel_noise", 5e-3, "m/s^2/sqrt(Hz)", "White noise"),
          kit.sigma("accel_bias", 0.05, "m/s^2", "One sigma at the start"),
          kit.sigma("accel_bias_walk", 1e-3, "m/s^2/sqrt(s)", "How fast the bias wanders"),
          kit.sigma("accel_scale", 0.002, "", "One sigma of the scale error"),
          kit.sigma("accel_vibration", 0.5, "m/s^2", "Amplitude in hover, from the rotors"),
          kit.number("accel_range", 157, positive("m/s^2"), "Where it clips")};
}

class ImuSensor final : public SensorOf<Imu> {
 public:
  explicit ImuSensor(const Kit& kit)
      : SensorOf(kit, 200),
        q_imu_body_(kit.rotation("Roll, pitch and yaw of its axes in the body frame").conjugate()),
        gyro_(read_gyro(kit), period_s_, kit.random("gyro")),
        accel_(read_accel(kit), period_s_, kit.random("accel")),
        phase_rad_(random_.uniform(0, 7)),
        alias_mps2_(kit.sigma("aliasing", 0, "m/s^2",
                              "Amplitude of the vibration that folds to near 0 Hz in hover") *
                    Wander(kit.random("aliasing")).value().normalized()) {}

 private:
  void measure(const Truth& truth) override {
    // An unbalanced rotor shakes the frame in a circle, and another, slightly faster, up and down.
    const double angle_rad = truth.rotor_angle_rad + phase_rad_;
    const Vector3 shake = truth.rotor_load * Vector3(std::cos(angle_rad), std::sin(angle_rad),
                                                     std::sin(1.07 * angle_rad));
    const Vector3 force_mps2 =
        truth.q_world_body.conjugate() * (truth.a_world_body_mps2 + Vector3(0, 0, kGravity));
    // One harmonic meets a multiple of the sample rate at about hover, and beats against it.
    constexpr double kHarmonicHz = 400;
    alias_rad_ +=
        2 * std::numbers::pi * kHarmonicHz * (std::sqrt(truth.rotor_load) - 1) * period_s_;
    const Vector3 alias_mps2 = truth.rotor_load * std::sin(alias_rad_ + phase_rad_) * alias_mps2_;
    emit({truth.time_ns, gyro_.read(q_imu_body_ * truth.rate_body_radps, shake),
          accel_.read(q_imu_body_ * force_mps2 + alias_mps2, shake)});
  }

  Quaternion q_imu_body_;
  Triad gyro_;
  Triad accel_;
  double phase_rad_;
  Vector3 alias_mps2_;
  double alias_rad_ = 0;
};

class MotorCommands final : public SensorOf<Motors> {
 public:
  explicit MotorCommands(const Kit& kit) : SensorOf(kit, 200) {}

 private:
  void measure(const Truth& truth) override { emit({truth.time_ns, truth.motor_commands_newtons}); }
};

}  // namespace

std::unique_ptr<Sensor> make_imu(const Kit& kit) { return std::make_unique<ImuSensor>(kit); }
std::unique_ptr<Sensor> make_motors(const Kit& kit) { return std::make_unique<MotorCommands>(kit); }

}  // namespace tb::sim
