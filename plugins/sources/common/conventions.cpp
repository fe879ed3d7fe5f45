#include "conventions.hpp"

namespace tb::table {
namespace {

/// `*` in `logged` stands for an axis, which `name` gets at its end.
struct Term {
  const char* logged;
  const char* name;
  const char* unit = "";
};

const std::vector<Term> kPx4Terms{{"gyro_rad[*]", "gyro", "rads"},
                                  {"magnetometer_ga[*]", "field", "gauss"},
                                  {"s_variance_m_s", "speedaccuracy"},
                                  {"baro_pressure_pa", "pressure", "pa"},
                                  {"baro_temp_celcius", "temperature", "degc"},
                                  {"ambient_temperature", "temperature", "degc"},
                                  {"temperature", "temperature", "degc"},
                                  {"current_distance", "range"},
                                  {"xy_reset_counter", "resets"},
                                  {"vel_ned_valid", "velocityvalid"}};

const std::vector<Term> kArduPilotTerms{{"Status", "fix"},
                                        {"I", "instance"},
                                        {"C", "instance"},
                                        {"Mag*", "field", "mgauss"},
                                        {"Temp", "temperature", "degc"},
                                        {"Roll", "roll", "deg"},
                                        {"Pitch", "pitch", "deg"},
                                        {"Yaw", "yaw", "deg"},
                                        {"R", "roll", "deg"},
                                        {"P", "pitch", "deg"},
                                        {"Y", "yaw", "deg"},
                                        {"Rst", "resets"},
                                        {"RstCnt", "resets"}};

// An `eph` here is a dilution of precision, and no accuracy.
const std::vector<Term> kMavlinkTerms{{"HIGHRES_IMU.*mag", "field", "gauss"},
                                      {"HIGHRES_IMU.*acc", "accel"},
                                      {"HIGHRES_IMU.*gyro", "gyro"},
                                      {"HIGHRES_IMU.abs_pressure", "pressure", "hpa"},
                                      {"HIGHRES_IMU.temperature", "temperature", "degc"},
                                      {"GLOBAL_POSITION_INT.v*", "v", "cms"},
                                      {"*acc", "accel", "mg"},
                                      {"*gyro", "gyro", "mrads"},
                                      {"*mag", "field", "mgauss"},
                                      {"lat", "latitude", "dege7"},
                                      {"lon", "longitude", "dege7"},
                                      {"alt", "altitude", "mm"},
                                      {"eph", ""},
                                      {"epv", ""},
                                      {"temperature", ""},
                                      {"h_acc", "horizontalaccuracy", "mm"},
                                      {"v_acc", "verticalaccuracy", "mm"},
                                      {"vel", "speed", "cms"},
                                      {"cog", "course", "cdeg"},
                                      {"press_abs", "pressure", "hpa"},
                                      {"current_distance", "range", "cm"},
                                      {"roll", "roll", "rad"},
                                      {"pitch", "pitch", "rad"},
                                      {"yaw", "yaw", "rad"},
                                      {"time_boot_ms", "time", "ms"}};

/// mavlogdump may head a column with its message too, as in `GPS_RAW_INT.lat`.
std::string_view without_message(std::string_view heading) {
  const std::size_t end = heading.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
  return end >= 2 && end < heading.size() && heading[end] == '.' ? heading.substr(end + 1)
                                                                 : heading;
}

std::optional<Heading> translate(std::string_view heading, const std::vector<Term>& terms) {
  for (const Term& term : terms) {
    const std::string_view logged = term.logged;
    const std::size_t star = logged.find('*');
    for (const std::string_view text : {heading, without_message(heading)}) {
      if (text == logged) return Heading{term.name, term.unit};
      if (star == std::string_view::npos || text.size() != logged.size() ||
          !text.starts_with(logged.substr(0, star)) || !text.ends_with(logged.substr(star + 1))) {
        continue;
      }
      const std::size_t axis = std::string_view("xyzXYZ012").find(text[star]);
      if (axis != std::string_view::npos)
        return Heading{std::string(term.name) + "xyz"[axis % 3], term.unit};
    }
  }
  return {};
}

std::optional<std::size_t> cell_headed(const Survey& survey, std::string_view heading) {
  const auto found = std::ranges::find(survey.header, heading, without_message);
  return found == survey.header.end() ? std::nullopt
                                      : std::optional<std::size_t>(found - survey.header.begin());
}

/// PX4 counts microseconds. Whoever made seconds of them has left fractions.
bool has_whole_stamps(const Survey& survey) {
  const auto cell = cell_headed(survey, "timestamp");
  return cell && std::ranges::all_of(survey.rows, [&](const Names& row) {
           return *cell >= row.size() ||
                  row[*cell].find_first_not_of("0123456789") == std::string::npos;
         });
}

/// Where a table has several times, all tables of one log must go by the same.
void choose_time(const Survey& survey, Origin origin, std::vector<Heading>& headings) {
  std::optional<std::size_t> cell;
  std::string unit;
  if (origin == Origin::kPx4 && has_whole_stamps(survey)) {
    cell = cell_headed(survey, "timestamp");
    // A converter may have made nanoseconds of them, which are then too many for a date.
    if (*cell < survey.rows[0].size() && survey.rows[0][*cell].size() < 18) unit = "us";
  } else if (origin == Origin::kArduPilot && cell_headed(survey, "Week")) {
    cell = cell_headed(survey, "T");  // in old GPS records, TimeMS is the time of the week
    unit = "ms";
  } else if (origin == Origin::kMavlink) {
    cell = cell_headed(survey, "timestamp");  // the ground station's
  }
  if (!cell) return;
  for (Heading& heading : headings) {
    if (heading.name == "time") heading.name.clear();
  }
  headings[*cell] = {"time", unit};
}

}  // namespace

Origin origin_of(const Survey& survey) {
  const auto has = [&](std::initializer_list<std::string_view> headings) {
    return std::ranges::any_of(headings,
                               [&](auto it) { return cell_headed(survey, it).has_value(); });
  };
  if (has({"gyro_rad[0]", "magnetometer_ga[0]", "vel_n_m_s", "baro_pressure_pa", "xy_valid"}) ||
      (has({"q[0]", "timestamp_sample", "current_distance"}) && has_whole_stamps(survey))) {
    return Origin::kPx4;
  }
  if (has({"GCrs"}) || (has({"TimeUS", "TimeMS"}) &&
                        has({"GyrX", "Lng", "MagX", "Press", "PN", "PX", "Dist", "Airspeed"}))) {
    return Origin::kArduPilot;
  }
  static const Names kMessages{"RAW_IMU.*",
                               "SCALED_*.*",
                               "HIGHRES_IMU.*",
                               "GPS*_RAW*.*",
                               "GLOBAL_POSITION_INT.*",
                               "LOCAL_POSITION_NED.*",
                               "VISION_POSITION_ESTIMATE.*",
                               "DISTANCE_SENSOR.*",
                               "ATTITUDE.*"};
  const bool is_mavlink =
      std::ranges::any_of(survey.header, [](auto& it) { return matches_any(kMessages, it); });
  return is_mavlink ? Origin::kMavlink : Origin::kUnknown;
}

const char* name_of(Origin origin) {
  constexpr std::array kNames{"", "PX4's", "ArduPilot's", "MAVLink's"};
  return kNames.at(static_cast<std::size_t>(origin));
}

std::vector<Heading> headings_of(const Survey& survey, Origin origin) {
  static const std::array<std::vector<Term>, 4> kTerms{
      {{}, kPx4Terms, kArduPilotTerms, kMavlinkTerms}};
  std::vector<Heading> headings;
  for (const std::string& text : survey.header) {
    const auto known = translate(text, kTerms.at(static_cast<std::size_t>(origin)));
    headings.push_back(
        known ? *known : parse_heading(origin == Origin::kUnknown ? text : without_message(text)));
  }
  choose_time(survey, origin, headings);
  return headings;
}

}  // namespace tb::table
