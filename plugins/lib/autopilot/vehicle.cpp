#include "vehicle.hpp"

#include <numbers>

namespace tb::autopilot {
namespace {

using Stems = std::vector<std::string>;

bool has_bit(double mask, unsigned bit) {
  return mask >= 0 && mask < 4e9 && ((static_cast<std::uint32_t>(mask) >> bit) & 1U) != 0;
}

/// Parameters are floats, whose last digits would only clutter a config.
double rounded(double value) { return (std::round(value * 1e5) / 1e5) + 0.0; }

/// The start of the names under which recent PX4 keeps a receiver's settings; empty for none.
std::string px4_receiver(const Sensor& sensor, const Parameters& parameters) {
  std::string by_instance;
  for (const std::string stem : {"SENS_GPS", "SENS_GNSS"}) {
    for (int slot = 0; slot < 2; ++slot) {
      std::string name = stem + std::to_string(slot) + '_';
      const double id = parameters[name + "ID"];
      if (id != 0 && id == sensor.device_id) return name;
      if (id == 0 && slot == sensor.instance) by_instance = name;
    }
  }
  return by_instance;
}

double gnss_delay_ms(const Sensor& sensor, const Parameters& parameters) {
  const std::string receiver = px4_receiver(sensor, parameters);
  if (!receiver.empty()) return parameters[receiver + "DELAY"];
  if (parameters.has("EKF2_GPS_DELAY")) return parameters["EKF2_GPS_DELAY"];
  // In ArduPilot, 0 leaves the delay to the driver, which logs none.
  const std::string number = std::to_string(sensor.instance + 1);
  for (const std::string& name :
       {"GPS" + number + "_DELAY_MS", "GPS_DELAY_MS" + (sensor.instance == 0 ? "" : number)}) {
    if (parameters[name] > 0) return parameters[name];
  }
  const double filter = parameters.value_or("AHRS_EKF_TYPE", 1);
  if (filter == 2) return parameters["EK2_GPS_DELAY"];
  return filter == 1 ? parameters["EKF_POS_DELAY"] : kAbsent;
}

/// What comes before X, Y and Z in the names of a sensor's position, in any firmware.
Stems position_stems(const Sensor& sensor, const Parameters& parameters) {
  const std::string number = std::to_string(sensor.instance + 1);
  Stems stems;
  if (sensor.family == "gnss") {
    stems = {"GPS" + number + "_POS_", "GPS_POS" + number + '_',
             px4_receiver(sensor, parameters) + "OFF"};
    if (sensor.is_first) stems.emplace_back("EKF2_GPS_POS_");
  } else if (sensor.family == "range") {
    stems = {"RNGFND" + number + "_POS_"};
    if (sensor.instance == 0) stems.emplace_back("RNGFND_POS_");
    if (sensor.is_first) stems.emplace_back("EKF2_RNG_POS_");
  } else if (sensor.family == "flow") {
    stems = {"FLOW_POS_", "EKF2_OF_POS_"};
  } else if (sensor.family == "vio") {
    stems = {"VISO_POS_", "EKF2_EV_POS_"};
  }
  return stems;
}

/// Autopilots measure from the centre of gravity, forward-right-down; we from the IMU.
void add_lever_arm(Settings& settings, const Sensor& sensor, const Parameters& parameters) {
  constexpr double kLongestM = 100;
  const Triple imu_m =
      parameters.triple(parameters.has("INS_POS1_X") ? "INS_POS1_" : "EKF2_IMU_POS_", "", 0);
  for (const std::string& stem : position_stems(sensor, parameters)) {
    if (!parameters.has(stem + 'X')) continue;
    const Triple own_m = parameters.triple(stem, "", 0);
    const Triple arm_m{own_m[0] - imu_m[0], imu_m[1] - own_m[1], imu_m[2] - own_m[2]};
    const double length_m = std::hypot(arm_m[0], arm_m[1], arm_m[2]);
    if (length_m == 0 || length_m > kLongestM) return;
    for (std::size_t i = 0; i < 3; ++i) settings["lever_arm." + std::to_string(i)] = arm_m[i];
    return;
  }
}

/// Both autopilots leave it at 0 until they have had a fix.
double declination_rad(const Parameters& parameters) {
  // PX4 may look it up (bit 0) and not save it (bit 1). Then the parameter is a leftover.
  const double handling = parameters["EKF2_DECL_TYPE"];
  if (has_bit(handling, 0) && !has_bit(handling, 1)) return kAbsent;
  return parameters.value_or("COMPASS_DEC", parameters["EKF2_MAG_DECL"] * std::numbers::pi / 180);
}

}  // namespace

Vehicle vehicle_of_mav_type(double mav_type) {
  const auto is = [mav_type](std::initializer_list<double> types) {
    return std::ranges::count(types, mav_type) > 0;
  };
  if (is({1})) return Vehicle::kFixedWing;
  if (is({2, 13, 14, 15, 29, 35, 43})) return Vehicle::kMultirotor;
  if (is({3, 4})) return Vehicle::kHelicopter;
  if (is({10, 11})) return Vehicle::kRover;  // or a boat
  return mav_type >= 19 && mav_type <= 25 ? Vehicle::kVtol : Vehicle::kUnknown;
}

Vehicle vehicle_of_banner(std::string_view text) {
  if (!text.starts_with("Ardu") && !text.starts_with("APM:")) return Vehicle::kUnknown;
  text.remove_prefix(4);
  if (text.starts_with("Plane")) return Vehicle::kFixedWing;
  if (text.starts_with("Copter")) return Vehicle::kMultirotor;
  return text.starts_with("Rover") ? Vehicle::kRover : Vehicle::kUnknown;
}

Vehicle refined(Vehicle stated, const Parameters& parameters) {
  if (parameters.has("MAV_TYPE")) return vehicle_of_mav_type(parameters["MAV_TYPE"]);
  if (parameters["Q_ENABLE"] > 0) return Vehicle::kVtol;
  // Only the helicopter firmware governs a rotor's speed.
  return parameters.has("H_RSC_MODE") ? Vehicle::kHelicopter : stated;
}

const char* name_of(Vehicle vehicle) {
  constexpr std::array kNames{"", "multirotor", "fixed_wing", "vtol", "helicopter", "rover"};
  return kNames.at(static_cast<std::size_t>(vehicle));
}

Settings settings_of(const Sensor& sensor, const Parameters& parameters) {
  constexpr double kLongestDelayMs = 500;
  Settings settings;
  add_lever_arm(settings, sensor, parameters);
  if (sensor.family == "gnss") {
    const double delay_ms = gnss_delay_ms(sensor, parameters);
    if (delay_ms >= 0 && delay_ms <= kLongestDelayMs) settings["delay"] = delay_ms / 1000;
  }
  if (sensor.family == "mag") {
    const double angle_rad = declination_rad(parameters);
    if (angle_rad != 0 && std::abs(angle_rad) <= std::numbers::pi) {
      settings["declination"] = angle_rad;
    }
  }
  for (auto& [key, value] : settings) value = rounded(value);
  return settings;
}

Settings drag_settings(const Parameters& parameters) {
  constexpr double kSeaLevelDensity = 1.225;
  const bool is_px4 = parameters.has("EKF2_MCOEF");
  // PX4 has a value even when nobody has tuned it, so it counts only if drag is fused.
  if (is_px4 && parameters["EKF2_DRAG_CTRL"] != 1 && !has_bit(parameters["EKF2_AID_MASK"], 5)) {
    return {};
  }
  const std::string stem = is_px4 ? "EKF2_" : "EK3_DRAG_";
  const double k_per_s = parameters[stem + "MCOEF"];
  if (!(k_per_s >= 0.01 && k_per_s <= 5)) return {};
  Settings settings{{"k", rounded(k_per_s)}};
  // Ballistic coefficients in kg/m^2; ours is one number for both axes.
  const double along_x = parameters[stem + "BCOEF_X"];
  const double along_y = parameters[stem + "BCOEF_Y"];
  if (along_x > 1 && along_y > 1) {
    settings["body_drag"] = rounded(kSeaLevelDensity / (along_x + along_y));
  }
  return settings;
}

}  // namespace tb::autopilot
