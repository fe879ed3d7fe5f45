#include <GeographicLib/LocalCartesian.hpp>
#include <geomag/earth_field.hpp>
#include <geomag/field.hpp>
#include <gnss/accuracy.hpp>
#include <numbers>
#include <tb/sensor.hpp>

#include "../common/models/gnss_models.hpp"

namespace {

constexpr double kDegreesPerRadian = 180 / std::numbers::pi;
constexpr double kGoodSpeedAccuracyMps = 0.6;
constexpr double kLeastCourseSpeedMps = 0.6;

tb::GnssSettings read_settings(tb::Setup& setup) {
  return {tb::read_lever_arm(setup),
          setup.number("delay_noise", 0.05, tb::at_least(0, "s"), "How unsure the delay is"),
          setup.number("horizontal_wander", 1.5, tb::at_least(0, "m"), "Its slow error, one sigma"),
          setup.number("vertical_wander", 3, tb::at_least(0, "m"), "Its slow error, one sigma"),
          setup.number("wander_time", 60, tb::positive("s"), "Correlation time of the slow error")};
}

/// GNSS position and Doppler velocity, as separate measurements: one may fail without the other.
/// The world is the tangent plane at the first usable fix of any receiver.
class GnssSensor final : public tb::Sensor {
 public:
  explicit GnssSensor(tb::Setup& setup)
      : settings_(read_settings(setup)),
        position_noise_m_(
            setup.number("position_noise", 0.4, tb::positive("m"), "From fix to fix, at least")),
        velocity_noise_mps_(setup.number("velocity_noise", 0.25, tb::positive("m/s"), "At least")),
        accuracy_share_(
            setup.number("accuracy_share", 0.3, tb::at_least(0),
                         "Of the position accuracy that it claims, how much counts as noise")),
        worst_accuracy_m_(
            setup.number("worst_accuracy", 10, tb::positive("m"), "Skip a fix that claims worse")),
        year_(setup.number("year", 2025, tb::between(1990, 2100),
                           "Of the flight, for the Earth's magnetic field")),
        position_model_(setup.name(), settings_),
        velocity_model_(setup.name(), settings_) {
    const auto origin = setup.numbers("origin", {}, tb::between(-1e5, 1e5),
                                      "Latitude and longitude (degrees) and altitude of the "
                                      "world's origin; by default the first fix");
    if (origin.size() == 3 && std::abs(origin[0]) <= 90) {
      plane_.emplace(origin[0], origin[1], origin[2]);
    } else if (!origin.empty()) {
      setup.refuse("origin", "needs a latitude from -90 to 90, a longitude and an altitude");
    }
    setup.subscribe({.key = nullptr, .flags = TB_READ_OPTIONAL}, &GnssSensor::find_origin, this);
    read(setup, &GnssSensor::prepare, this);
    positions_ = measure(setup, "position", position_model_);
    velocities_ = measure(setup, "velocity", velocity_model_);
    earth_field_ = setup.advertise<tb::EarthField>(setup.name() + ".earth_field");
  }

 private:
  /// What is left of a sigma once an independent part is taken out.
  static double beyond(double sigma, double part) {
    return std::sqrt(std::max((sigma * sigma) - (part * part), 0.0));
  }

  [[nodiscard]] bool is_usable(const tb::Gnss& fix) const {
    return fix.fix >= 3 && tb::horizontal_accuracy_m(fix) <= worst_accuracy_m_ &&
           std::abs(fix.latitude_rad) <= std::numbers::pi / 2 &&
           (fix.latitude_rad != 0 || fix.longitude_rad != 0);
  }

  void find_origin(const tb::Gnss& fix) {
    if (plane_ || !is_usable(fix)) return;
    plane_.emplace(fix.latitude_rad * kDegreesPerRadian, fix.longitude_rad * kDegreesPerRadian,
                   fix.altitude_m);
  }

  void prepare(const tb::Gnss& fix) {
    if (!is_usable(fix)) return;
    if (!std::exchange(had_fix_, true)) {
      const tb::GeomagneticField field =
          tb::geomagnetic_field(fix.latitude_rad, fix.longitude_rad, fix.altitude_m, year_);
      earth_field_.publish(
          {fix.time_ns, field.declination_rad, field.inclination_rad, field.strength_tesla});
    }
    tb::GnssVector position{
        fix.time_ns,
        {},
        std::max(position_noise_m_, accuracy_share_ * tb::horizontal_accuracy_m(fix))};
    position.vertical_sigma =
        std::fmax(1.5 * position.horizontal_sigma, accuracy_share_ * fix.vertical_accuracy_m);
    position.admitted_sigma = beyond(tb::vertical_accuracy_m(fix), settings_.vertical_wander_m);
    auto& [east_m, north_m, up_m] = position.value;
    plane_->Forward(fix.latitude_rad * kDegreesPerRadian, fix.longitude_rad * kDegreesPerRadian,
                    fix.altitude_m, east_m, north_m, up_m);
    up_m =
        fix.altitude_m - plane_->HeightOrigin();  // the filter's world is flat, as a barometer's is
    positions_.publish(position);
    const tb::Triple v_mps = velocity_of(fix);
    if (std::isfinite(v_mps[0] + v_mps[1])) {
      const double sigma_mps = std::fmax(velocity_noise_mps_, fix.speed_accuracy_mps);
      velocities_.publish({fix.time_ns, v_mps, sigma_mps, 1.5 * sigma_mps,
                           beyond(tb::speed_accuracy_mps(fix), kGoodSpeedAccuracyMps)});
    }
  }

  tb::Triple velocity_of(const tb::Gnss& fix) {
    auto [east_mps, north_mps, up_mps] = fix.v_world_antenna_mps;
    const double speed_mps = std::hypot(east_mps, north_mps);
    // Motion capture that is fed in as GNSS, and some drivers, leave the velocity at zero.
    has_doppler_ |= speed_mps > 0;
    if (!has_doppler_) return tb::kAbsentTriple;
    // Near rest a receiver holds its course, which turns the noise of its speed into a bias.
    const double course_rad = std::atan2(east_mps, north_mps);
    const bool is_held = std::abs(course_rad - std::exchange(course_rad_, course_rad)) < 1e-9;
    if (is_held && speed_mps < kLeastCourseSpeedMps) east_mps = north_mps = 0;
    return {east_mps, north_mps, up_mps};
  }

  void finish() override {
    if (!had_fix_) warn(input() + " never had a usable 3D fix");
    if (!plane_) return;
    summarise("origin", "latitude_deg", plane_->LatitudeOrigin());
    summarise("origin", "longitude_deg", plane_->LongitudeOrigin());
    summarise("origin", "altitude", plane_->HeightOrigin());
  }

  tb::GnssSettings settings_;
  double position_noise_m_;
  double velocity_noise_mps_;
  double accuracy_share_;
  double worst_accuracy_m_;
  double year_;
  tb::GnssPositionModel position_model_;
  tb::GnssVelocityModel velocity_model_;
  tb::Output<tb::GnssVector> positions_;
  tb::Output<tb::GnssVector> velocities_;
  tb::Output<tb::EarthField> earth_field_;
  bool had_fix_ = false;
  bool has_doppler_ = false;
  double course_rad_ = tb::kAbsent;
  std::optional<GeographicLib::LocalCartesian> plane_;
};

}  // namespace

TB_PLUGIN(GnssSensor, "gnss", "GNSS position and Doppler velocity")
