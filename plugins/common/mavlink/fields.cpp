#include "fields.hpp"

#include <log/words.hpp>

namespace tb::mavlink {
namespace {

using log::Scalar;

constexpr std::string_view kFourEscs =
    "uint16_t voltage[4] current[4] totalcurrent[4] rpm[4] count[4];uint8_t temperature[4]";

constexpr auto kMessages = std::to_array<Described>({
    {"ACTUATOR_OUTPUT_STATUS", "uint64_t time_usec;uint32_t active;float actuator[32]"},
    {"AIRSPEED", "float airspeed raw_press;int16_t temperature;uint8_t id flags"},
    {"ATTITUDE", "uint32_t time_boot_ms;float roll pitch yaw rollspeed pitchspeed yawspeed"},
    {"BATTERY2", "uint16_t voltage;int16_t current_battery"},
    {"BATTERY_STATUS",
     "int32_t current_consumed energy_consumed;int16_t temperature;uint16_t voltages[10];"
     "int16_t current_battery;uint8_t id battery_function type;int8_t battery_remaining;+;"
     "int32_t time_remaining;uint8_t charge_state"},
    {"EKF_STATUS_REPORT",
     "float velocity_variance pos_horiz_variance pos_vert_variance compass_variance "
     "terrain_alt_variance;uint16_t flags;+;float airspeed_variance"},
    {"ESC_STATUS", "uint64_t time_usec;int32_t rpm[4];float voltage[4] current[4];uint8_t index"},
    {"ESC_TELEMETRY_1_TO_4", kFourEscs},
    {"ESC_TELEMETRY_5_TO_8", kFourEscs},
    {"ESC_TELEMETRY_9_TO_12", kFourEscs},
    {"ESTIMATOR_STATUS",
     "uint64_t time_usec;float vel_ratio pos_horiz_ratio pos_vert_ratio mag_ratio hagl_ratio "
     "tas_ratio pos_horiz_accuracy pos_vert_accuracy;uint16_t flags"},
    {"EXTENDED_SYS_STATE", "uint8_t vtol_state landed_state"},
    {"HEARTBEAT",
     "uint32_t custom_mode;uint8_t type autopilot base_mode system_status mavlink_version"},
    {"HWSTATUS", "uint16_t Vcc;uint8_t I2Cerr"},
    {"NAV_CONTROLLER_OUTPUT",
     "float nav_roll nav_pitch alt_error aspd_error xtrack_error;"
     "int16_t nav_bearing target_bearing;uint16_t wp_dist"},
    {"POWER_STATUS", "uint16_t Vcc Vservo flags"},
    {"RC_CHANNELS",
     "uint32_t time_boot_ms;uint16_t chan1_raw chan2_raw chan3_raw chan4_raw chan5_raw chan6_raw "
     "chan7_raw chan8_raw chan9_raw chan10_raw chan11_raw chan12_raw chan13_raw chan14_raw "
     "chan15_raw chan16_raw chan17_raw chan18_raw;uint8_t chancount rssi"},
    {"RC_CHANNELS_RAW",
     "uint32_t time_boot_ms;uint16_t chan1_raw chan2_raw chan3_raw chan4_raw chan5_raw chan6_raw "
     "chan7_raw chan8_raw;uint8_t port rssi"},
    {"RPM", "float rpm1 rpm2"},
    {"SCALED_PRESSURE", "uint32_t time_boot_ms;float press_abs press_diff;int16_t temperature"},
    {"SERVO_OUTPUT_RAW",
     "uint32_t time_usec;uint16_t servo1_raw servo2_raw servo3_raw servo4_raw servo5_raw "
     "servo6_raw servo7_raw servo8_raw;uint8_t port;+;uint16_t servo9_raw servo10_raw servo11_raw "
     "servo12_raw servo13_raw servo14_raw servo15_raw servo16_raw"},
    {"SYS_STATUS",
     "uint32_t onboard_control_sensors_present onboard_control_sensors_enabled "
     "onboard_control_sensors_health;uint16_t load voltage_battery;int16_t current_battery;"
     "uint16_t drop_rate_comm errors_comm errors_count1 errors_count2 errors_count3 errors_count4;"
     "int8_t battery_remaining"},
    {"VFR_HUD", "float airspeed groundspeed alt climb;int16_t heading;uint16_t throttle"},
    {"VIBRATION",
     "uint64_t time_usec;float vibration_x vibration_y vibration_z;"
     "uint32_t clipping_0 clipping_1 clipping_2"},
    {"WIND", "float direction speed speed_z"},
});

}  // namespace

std::span<const Described> described_messages() { return kMessages; }

std::vector<NamedField> fields_of(const Described& message) {
  std::vector<NamedField> fields;
  log::Words groups;
  log::Words words;
  log::split(message.fields, ';', groups);
  std::uint32_t offset = 0;
  bool is_extension = false;
  for (const std::string_view group : groups) {
    is_extension |= group == "+";
    log::split(group, ' ', words);
    const Scalar scalar = log::scalar_named(words[0]);
    for (const std::string_view word : std::span(words).subspan(1)) {
      const std::string_view name = word.substr(0, word.find('['));
      const std::uint32_t count = name == word
                                      ? 1
                                      : log::whole(log::number_in(word.substr(
                                            name.size() + 1, word.size() - name.size() - 2)));
      fields.push_back({words[0], name, {scalar, offset, count}, is_extension});
      offset += count * size_of(scalar);
    }
  }
  return fields;
}

std::optional<log::Layout> layout_of(std::string_view name) {
  const auto found = std::ranges::find(kMessages, name, &Described::name);
  if (found == kMessages.end()) return {};
  log::Layout layout;
  for (const NamedField& it : fields_of(*found)) layout.fields.emplace(it.name, it.field);
  return layout;
}

}  // namespace tb::mavlink
