#include "headings.hpp"

#include <iterator>
#include <map>
#include <numbers>
#include <sstream>

namespace tb::table {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

struct Unit {
  const char* si;
  const char* spellings;  // the first is the one to show
  Conversion to_si;
};

constexpr std::array kUnits{
    Unit{"s", "s sec secs second seconds", {1}},
    Unit{"s", "ms msec millis milliseconds", {1e-3}},
    Unit{"s", "us usec micros microseconds", {1e-6}},
    Unit{"s", "ns nsec nanos nanoseconds", {1e-9}},
    Unit{"m", "m meter meters metre metres", {1}},
    Unit{"m", "cm", {1e-2}},
    Unit{"m", "mm", {1e-3}},
    Unit{"m", "km", {1e3}},
    Unit{"m", "ft feet", {0.3048}},
    Unit{"m/s", "m/s ms1 mps", {1}},
    Unit{"m/s", "cm/s", {1e-2}},
    Unit{"m/s", "km/h", {1 / 3.6}},
    Unit{"m/s", "kn kt kts knots", {1852 / 3600.0}},
    Unit{"m/s", "mph", {0.44704}},
    Unit{"m/s^2", "m/s^2 mss mps2", {1}},
    Unit{"m/s^2", "g", {9.80665}},
    Unit{"m/s^2", "mg", {9.80665e-3}},
    Unit{"rad", "rad radians", {1}},
    Unit{"rad", "deg degrees", {kDegree}},
    Unit{"rad", "cdeg", {kDegree * 1e-2}},
    Unit{"rad", "degE7", {kDegree * 1e-7}},
    Unit{"rad/s", "rad/s rads1 radps radsec", {1}},
    Unit{"rad/s", "deg/s degs1 dps degsec", {kDegree}},
    Unit{"rad/s", "mrad/s", {1e-3}},
    Unit{"Pa", "Pa", {1}},
    Unit{"Pa", "hPa mbar", {100}},
    Unit{"Pa", "kPa", {1000}},
    Unit{"K", "K", {1}},
    Unit{"K", "degC C", {1, 273.15}},
    Unit{"T", "T tesla", {1}},
    Unit{"T", "uT", {1e-6}},
    Unit{"T", "nT", {1e-9}},
    Unit{"T", "gauss G", {1e-4}},
    Unit{"T", "mgauss mG", {1e-7}},
    Unit{"px", "px pixel pixels", {1}},
};

/// Other names of each field, the most telling first. A dash stands for no name, as in `x`.
const std::map<std::string, const char*>& aliases() {
  static const std::map<std::string, const char*> kAliases{
      {"time", "timestamp stamp headerstamp t ts times datetime utc"},
      {"gyro", "gyr gyroscope wrss angularvelocity angvel omega w g rate"},
      {"accel", "acc accelerometer arss linearacceleration acceleration a"},
      {"p", "position pos prsr poseposition poseposeposition translation t -"},
      {"q", "quat quaternion qrs orientation poseorientation poseposeorientation rotation"},
      {"v", "vel velocity vrsr"},
      {"field", "mag magneticfield magnetometer m"},
      {"latitude", "lat"},
      {"longitude", "lon lng long"},
      {"altitude", "alt altitudemsl altmsl height"},
      {"horizontal_accuracy", "eph hacc"},
      {"vertical_accuracy", "epv vacc"},
      {"speed_accuracy", "sacc"},
      {"fix", "fixtype"},
      {"satellites", "sats nsats numsats numsv satellitesused satellitesvisible"},
      {"roll", "phi"},
      {"pitch", "theta"},
      {"yaw", "psi"},
      {"speed", "groundspeed spd gspeed sog"},
      {"course", "cog gcrs"},
      {"pressure", "press fluidpressure"},
      {"temperature", "temp"},
      {"range", "distance dist"},
      {"indicated", "indicatedairspeed ias calibratedairspeed cas airspeed"},
      {"true", "trueairspeed tas"},
      {"resets", "resetcounter"},
      {"id", "trackid featureid"}};
  return kAliases;
}

std::vector<std::string> words(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

bool spells(const Unit& unit, const std::string& simple) {
  return std::ranges::any_of(words(unit.spellings),
                             [&](const std::string& word) { return simplified(word) == simple; });
}

}  // namespace

std::string simplified(std::string_view text) {
  static constexpr std::array<std::pair<std::string_view, const char*>, 5> kSigns{
      {{"°", "deg"}, {"µ", "u"}, {"μ", "u"}, {"²", "2"}, {"¹", "1"}}};
  std::string simple;
  for (; !text.empty(); text.remove_prefix(1)) {
    for (const auto& [sign, letters] : kSigns) {
      if (text.starts_with(sign)) simple += letters;
    }
    const auto letter = static_cast<unsigned char>(text.front());
    if (std::isalnum(letter) != 0) simple += static_cast<char>(std::tolower(letter));
  }
  return simple;
}

Heading parse_heading(std::string_view text) {
  if (text.starts_with("field.")) text.remove_prefix(6);  // as `rostopic echo -p` writes
  if (const std::size_t at = text.find('['); at != std::string_view::npos && at + 2 < text.size() &&
                                             text[at + 1] >= '0' && text[at + 1] <= '9' &&
                                             text[at + 2] == ']') {  // an element, as in `q[0]`
    Heading whole = parse_heading(text.substr(0, at));
    const std::string unit = simplified(text.substr(at + 3));
    return {whole.name + text[at + 1], unit.empty() ? whole.unit : unit};
  }
  if (const std::size_t open = text.find_first_of("[("); open != std::string_view::npos) {
    return {simplified(text.substr(0, open)), simplified(text.substr(open))};
  }
  for (std::size_t cut = 1; cut < text.size(); ++cut) {  // a suffix, as in `gyro_x_deg_s`
    if (text[cut] != '_' && text[cut] != ' ') continue;
    const std::string unit = simplified(text.substr(cut));
    if (!unit.empty() && is_unit_or_none(unit)) {
      return {simplified(text.substr(0, cut)), unit};
    }
  }
  const std::string name = simplified(text);
  if (name == "timems" || name == "timeus" || name == "timens") return {"time", name.substr(4)};
  return {name, ""};
}

std::optional<std::size_t> naming_rank(const Heading& heading, const std::string& field,
                                       const std::string& part) {
  const auto others = aliases().find(field);
  const auto names = words(field + " " + (others != aliases().end() ? others->second : ""));
  for (std::size_t rank = 0; rank < names.size(); ++rank) {
    const std::string name = simplified(names[rank]);
    if (heading.name == name + part || heading.name == part + name) return rank;
  }
  return {};
}

std::optional<Conversion> conversion(std::string_view unit, std::string_view si_unit) {
  if (si_unit.empty()) return Conversion{};
  for (const Unit& known : kUnits) {
    if (known.si == si_unit && spells(known, simplified(unit))) return known.to_si;
  }
  return {};
}

bool is_unit_or_none(std::string_view text) {
  const std::string simple = simplified(text);
  return simple.empty() ||
         std::ranges::any_of(kUnits, [&](const Unit& known) { return spells(known, simple); });
}

std::vector<std::string> known_units(std::string_view si_unit) {
  std::vector<std::string> names;
  for (const Unit& known : kUnits) {
    if (known.si == si_unit) names.push_back(words(known.spellings)[0]);
  }
  return names;
}

}  // namespace tb::table
