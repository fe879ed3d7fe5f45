#include <numbers>
#include <tb/geodesy.hpp>
#include <tb/samples.hpp>

#include "sensor.hpp"

namespace tb::sim {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;

class GnssReceiver final : public SensorOf<Gnss> {
 public:
  explicit GnssReceiver(const Kit& kit)
      : SensorOf(kit, 5, 0.1),
        home_(kit.home),
        arm_m_(kit.lever_arm_m()),
        claimed_{
            kit.number("horizontal_error", 1, between(0, 1e3, "m"), "Correlated, on each axis"),
            kit.number("vertical_error", 1.5, between(0, 1e3, "m"), "Correlated"),
            kit.number("velocity_noise", 0.1, between(0, 1e3, "m/s"), "Of Doppler")},
        error_m_(kit.mismatch.of(kit.key("error")) *
                 Vector3(claimed_[0], claimed_[0], claimed_[1])),
        velocity_noise_mps_(kit.mismatch.of(kit.key("velocity_noise")) * claimed_[2]),
        noise_m_(kit.sigma("position_noise", 0.1, "m", "White noise on top")),
        correlation_s_(kit.number("correlation_time", 60, positive("s"), "Of the error")),
        wander_(kit.random("error")),
        bias_random_(kit.random("velocity_bias")),
        velocity_bias_mps_(
            normal3(bias_random_,
                    kit.sigma("velocity_bias", 0, "m/s", "Of Doppler, one sigma for the flight"))),
        velocity_wander_mps_(
            kit.sigma("velocity_wander", 0, "m/s", "Of Doppler, with a correlation time of 10 s")),
        velocity_wander_(kit.random("velocity_wander")),
        poor_vertical_m_(kit.number("poor_vertical_error", 0, between(0, 1e3, "m"),
                                    "What the vertical error grows to in spells of poor reception, "
                                    "as the receiver admits")),
        reception_(kit.random("reception")) {}

 private:
  void measure(const Truth& truth) override {
    // A receiver smooths its solution, so the error does not jump from fix to fix.
    constexpr double kSmoothingS = 2;
    const double sigma_gain =
        std::sqrt(1 + (std::max(0.0, kSmoothingS - period_s_) / correlation_s_));
    smooth_ += std::min(1.0, period_s_ / kSmoothingS) *
               (wander_.advance(period_s_ / correlation_s_) - smooth_);
    // Spells begin after the start, come for about a third of the time, and take some 10 s to
    // build.
    constexpr double kSpellS = 80;
    constexpr double kBuildingS = 10;
    constexpr double kVelocityCorrelationS = 10;
    const bool is_poor = reception_.advance(period_s_ / kSpellS).x() > 0.4;
    poor_m_ += ((is_poor ? poor_vertical_m_ : 0) - poor_m_) * period_s_ / (period_s_ + kBuildingS);
    const Vector3 p_m = truth.p_world_body_m + truth.q_world_body * arm_m_ +
                        sigma_gain * (error_m_ + Vector3(0, 0, poor_m_)).cwiseProduct(smooth_) +
                        normal3(random_, noise_m_);
    const Vector3 v_mps =
        truth.v_world_body_mps + velocity_bias_mps_ +
        velocity_wander_mps_ * velocity_wander_.advance(period_s_ / kVelocityCorrelationS) +
        truth.q_world_body * truth.rate_body_radps.cross(arm_m_) +
        normal3(random_, velocity_noise_mps_);
    // From the tangent plane at home, to second order.
    const MetresPerRadian scale = metres_per_radian(home_.latitude_rad, home_.altitude_m + p_m.z());
    const double east_rad = p_m.x() / scale.east;
    const double sag_m = p_m.x() * east_rad / 2;
    const double latitude_rad =
        home_.latitude_rad + ((p_m.y() - (sag_m * std::sin(home_.latitude_rad))) / scale.north);
    const double turn_rad =
        p_m.x() / metres_per_radian(latitude_rad, home_.altitude_m + p_m.z()).east;
    emit({.time_ns = truth.time_ns,
          .latitude_rad = latitude_rad,
          .longitude_rad = wrap_angle(home_.longitude_rad + turn_rad),
          .altitude_m = home_.altitude_m + p_m.z() + (sag_m * std::cos(home_.latitude_rad)) +
                        (p_m.y() * p_m.y() / scale.north / 2),
          .v_world_antenna_mps = triple(v_mps),
          .horizontal_accuracy_m = claimed_[0],
          .vertical_accuracy_m = claimed_[1] + poor_m_,
          .speed_accuracy_mps = claimed_[2],
          .hdop = 0.8,
          .satellites = 14});
  }

  Home home_;
  Vector3 arm_m_;
  Triple claimed_;
  Vector3 error_m_;
  double velocity_noise_mps_;
  double noise_m_;
  double correlation_s_;
  Wander wander_;
  Vector3 smooth_ = wander_.value();
  Random bias_random_;
  Vector3 velocity_bias_mps_;
  double velocity_wander_mps_;
  Wander velocity_wander_;
  double poor_vertical_m_;
  Wander reception_;
  double poor_m_ = 0;
};

class Barometer final : public SensorOf<Baro> {
 public:
  explicit Barometer(const Kit& kit)
      : SensorOf(kit, 25),
        noise_m_(kit.sigma("noise", 0.15, "m", "White noise, as height")),
        wander_m_(kit.sigma("wander", 0.5, "m", "One sigma of its slow error")),
        wander_s_(kit.number("wander_time", 600, positive("s"), "Correlation time of that")),
        suction_(kit.number("suction", 0.05, between(-2, 2),
                            "Share of the dynamic pressure by which it reads low") *
                 kit.mismatch.of(kit.key("suction"))),
        tilt_suction_(kit.number("tilt_suction", 0.15, between(-2, 2),
                                 "More, times the sine of the airflow's angle from above") *
                      kit.mismatch.of(kit.key("tilt_suction"))),
        lag_s_(kit.number("lag", 0.5, at_least(0, "s"), "With which the suction follows")),
        home_m_(kit.home.altitude_m),
        weather_m_(random_.normal(
            kit.number("offset", 20, between(0, 500, "m"), "One sigma of the day's offset"))),
        wander_(kit.random("wander")) {}

 private:
  void measure(const Truth& truth) override {
    const double altitude_m = home_m_ + weather_m_ + truth.p_world_body_m.z() +
                              (wander_m_ * wander_.advance(period_s_ / wander_s_).x()) +
                              random_.normal(noise_m_);
    const double pressure_pa = standard_pressure_pa(std::min(altitude_m, 4e4));
    const double temperature_k = 288.15 - (0.0065 * std::min(altitude_m, 11e3));
    const double density_kgpm3 = pressure_pa / (287.05 * temperature_k);
    const Vector3 air_mps = truth.airspeed_body_mps();
    const double speed_mps = air_mps.norm();
    const double wanted_pa =
        density_kgpm3 / 2 * speed_mps * ((suction_ * speed_mps) + (tilt_suction_ * air_mps.z()));
    suction_pa_ += period_s_ / (lag_s_ + period_s_) * (wanted_pa - suction_pa_);
    emit({truth.time_ns, pressure_pa - suction_pa_, temperature_k});
  }

  double noise_m_;
  double wander_m_;
  double wander_s_;
  double suction_;
  double tilt_suction_;
  double lag_s_;
  double home_m_;
  double weather_m_;
  Wander wander_;
  double suction_pa_ = 0;
};

/// Strength and dip are those of the Earth's tilted dipole.
Vector3 earth_field_tesla(const Home& home) {
  constexpr double kEquatorTesla = 2.98e-5;
  constexpr double kPoleLatitudeRad = 80.7 * kRadiansPerDegree;
  constexpr double kPoleLongitudeRad = -72.7 * kRadiansPerDegree;
  const double sine = (std::sin(home.latitude_rad) * std::sin(kPoleLatitudeRad)) +
                      (std::cos(home.latitude_rad) * std::cos(kPoleLatitudeRad) *
                       std::cos(home.longitude_rad - kPoleLongitudeRad));
  const double level = std::sqrt(std::max(0.0, 1 - (sine * sine)));
  return kEquatorTesla * Vector3(level * std::sin(home.declination_rad),
                                 level * std::cos(home.declination_rad), -2 * sine);
}

class Magnetometer final : public SensorOf<Mag> {
 public:
  explicit Magnetometer(const Kit& kit)
      : SensorOf(kit, 25),
        field_tesla_(earth_field_tesla(kit.home)),
        noise_tesla_(kit.sigma("noise", 3e-7, "T", "White noise")),
        bias_tesla_(normal3(random_, kit.sigma("bias", 3e-7, "T", "Left after calibration"))),
        walk_tesla_(kit.sigma("bias_walk", 5e-9, "T/sqrt(s)", "How fast the bias wanders") *
                    std::sqrt(period_s_)),
        motors_tesla_(kit.sigma("throttle_field", 0, "T",
                                "From the motors' current in hover, in a random direction") *
                      Wander(kit.random("throttle_field")).value().normalized()) {}

 private:
  void measure(const Truth& truth) override {
    const double current = std::pow(truth.rotor_load, 1.5);  // as the power of a rotor
    bias_tesla_ += normal3(random_, walk_tesla_);
    emit({truth.time_ns, triple(truth.q_world_body.conjugate() * field_tesla_ + bias_tesla_ +
                                current * motors_tesla_ + normal3(random_, noise_tesla_))});
  }

  Vector3 field_tesla_;
  double noise_tesla_;
  Vector3 bias_tesla_;
  double walk_tesla_;
  Vector3 motors_tesla_;
};

/// What an autopilot with a compass would report. It has no position.
class AttitudeReference final : public SensorOf<Pose> {
 public:
  explicit AttitudeReference(const Kit& kit)
      : SensorOf(kit, 30),
        noise_rad_(kit.sigma("noise", 0.002, "rad", "White noise")),
        tilt_rad_(kit.sigma("tilt_error", 0.02, "rad", "One sigma of its slow error")),
        yaw_rad_(kit.sigma("yaw_error", 0.02, "rad", "One sigma of its slow error")),
        wander_s_(kit.number("wander_time", 200, positive("s"), "Correlation time of those")),
        wander_(kit.random("wander")) {}

 private:
  void measure(const Truth& truth) override {
    const Vector3 error_rad = wander_.advance(period_s_ / wander_s_)
                                  .cwiseProduct(Vector3(tilt_rad_, tilt_rad_, yaw_rad_)) +
                              normal3(random_, noise_rad_);
    emit({truth.time_ns, {}, xyzw(exp_so3(error_rad) * truth.q_world_body)});
  }

  double noise_rad_;
  double tilt_rad_;
  double yaw_rad_;
  double wander_s_;
  Wander wander_;
};

/// Its origin is where the flight starts.
class Vio final : public SensorOf<Pose> {
 public:
  explicit Vio(const Kit& kit)
      : SensorOf(kit, 20, 0.03),
        position_noise_m_(kit.sigma("position_noise", 0.02, "m", "White noise")),
        attitude_noise_rad_(kit.sigma("attitude_noise", 0.005, "rad", "White noise")),
        drift_(kit.sigma("drift", 0.005, "", "Error gained per distance flown")),
        drift_length_m_(kit.number("drift_length", 200, positive("m"),
                                   "Distance over which the drift keeps its direction")),
        yaw_walk_rad_(kit.sigma("yaw_drift", 2e-4, "rad/sqrt(s)", "How fast its heading wanders") *
                      std::sqrt(period_s_)),
        yaw_rad_(kit.number("yaw", 0, between(-7, 7, "rad"), "Of east in its frame, at first")),
        direction_(kit.random("drift")) {}

 private:
  void measure(const Truth& truth) override {
    const Vector3 step_m = truth.p_world_body_m - last_m_.value_or(truth.p_world_body_m);
    last_m_ = truth.p_world_body_m;
    yaw_rad_ += random_.normal(yaw_walk_rad_);
    const Quaternion q_frame_world = about_z(yaw_rad_);
    const Vector3 direction =
        direction_.advance(step_m.norm() / drift_length_m_).cwiseProduct(Vector3(1, 1, 0.5));
    p_m_ += q_frame_world * step_m + drift_ * step_m.norm() * direction.normalized();
    const Quaternion wobble = exp_so3(normal3(random_, attitude_noise_rad_));
    emit({truth.time_ns, triple(p_m_ + normal3(random_, position_noise_m_)),
          xyzw(wobble * q_frame_world * truth.q_world_body)});
  }

  double position_noise_m_;
  double attitude_noise_rad_;
  double drift_;
  double drift_length_m_;
  double yaw_walk_rad_;
  double yaw_rad_;
  Wander direction_;
  std::optional<Vector3> last_m_;
  Vector3 p_m_ = Vector3::Zero();
};

}  // namespace

std::unique_ptr<Sensor> make_gnss(const Kit& kit) { return std::make_unique<GnssReceiver>(kit); }
std::unique_ptr<Sensor> make_baro(const Kit& kit) { return std::make_unique<Barometer>(kit); }
std::unique_ptr<Sensor> make_mag(const Kit& kit) { return std::make_unique<Magnetometer>(kit); }
std::unique_ptr<Sensor> make_attitude(const Kit& kit) {
  return std::make_unique<AttitudeReference>(kit);
}
std::unique_ptr<Sensor> make_vio(const Kit& kit) { return std::make_unique<Vio>(kit); }

}  // namespace tb::sim
