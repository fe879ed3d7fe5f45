#include "calibration.hpp"

#include <log/units.hpp>

namespace tb::ulog {
namespace {

/// Roll, pitch and yaw in degrees, by PX4's number for a mounting.
constexpr auto kMountings = std::to_array<Triple>(
    {{0, 0, 0},     {0, 0, 45},    {0, 0, 90},    {0, 0, 135},   {0, 0, 180},   {0, 0, 225},
     {0, 0, 270},   {0, 0, 315},   {180, 0, 0},   {180, 0, 45},  {180, 0, 90},  {180, 0, 135},
     {0, 180, 0},   {180, 0, 225}, {180, 0, 270}, {180, 0, 315}, {90, 0, 0},    {90, 0, 45},
     {90, 0, 90},   {90, 0, 135},  {270, 0, 0},   {270, 0, 45},  {270, 0, 90},  {270, 0, 135},
     {0, 90, 0},    {0, 270, 0},   {0, 180, 90},  {0, 180, 270}, {90, 90, 0},   {180, 90, 0},
     {270, 90, 0},  {90, 180, 0},  {270, 180, 0}, {90, 270, 0},  {180, 270, 0}, {270, 270, 0},
     {90, 180, 90}, {90, 0, 270},  {90, 68, 293}, {0, 315, 0},   {90, 315, 0}});
/// A mounting whose angles are parameters of their own.
constexpr double kCustomMounting = 100;

/// By roll about x, then pitch about y, then yaw about z.
Triple turned(Triple v, const Triple& euler_deg) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (euler_deg[axis] == 0) continue;
    Xyzw q{0, 0, 0, std::cos(euler_deg[axis] * log::kDegree / 2)};
    q[axis] = std::sin(euler_deg[axis] * log::kDegree / 2);
    v = log::rotate(q, v);
  }
  return v;
}

}  // namespace

std::string calibration_stem(const autopilot::Parameters& parameters, const std::string& kind,
                             std::uint32_t device) {
  constexpr int kSlots = 4;
  for (int slot = 0; slot < kSlots; ++slot) {
    std::string stem = "CAL_" + kind + std::to_string(slot) + '_';
    if (parameters[stem + "ID"] == static_cast<std::int32_t>(device)) return stem;
  }
  return "";
}

std::optional<Calibration::Terms> Calibration::read(const autopilot::Parameters& parameters,
                                                    std::uint32_t device) const {
  const std::string stem = calibration_stem(parameters, kind_, device);
  if (stem.empty()) return {};
  Terms terms;
  // A compass's driver applied its calibration until 1.12, which also brought priorities.
  const bool is_old_compass = kind_ == "MAG" && !parameters.has(stem + "PRIO");
  if (!is_corrected_ && !is_old_compass) {
    terms.offset = parameters.triple(stem, "OFF", 0);
    terms.scale = parameters.triple(stem, "SCALE", 1);
    terms.off_diagonal = parameters.triple(stem, "ODIAG", 0);
  }
  // A sensor on the board has -1 for its own mounting, or no such parameter.
  const bool is_external = parameters[stem + "ROT"] >= 0;
  const double mounting =
      is_external ? parameters[stem + "ROT"] : parameters.value_or("SENS_BOARD_ROT", 0);
  if (mounting == kCustomMounting) {
    terms.mount_deg = {parameters.value_or(stem + "ROLL", 0),
                       parameters.value_or(stem + "PITCH", 0),
                       parameters.value_or(stem + "YAW", 0)};
  } else if (mounting >= 0 && mounting < kMountings.size()) {
    terms.mount_deg = kMountings.at(static_cast<std::size_t>(mounting));
  } else {
    return {};
  }
  if (!is_external || !is_old_compass)
    terms.level_deg = parameters.triple("SENS_BOARD_", "_OFF", 0);
  return terms;
}

std::optional<Triple> Calibration::apply(const autopilot::Parameters& parameters,
                                         std::uint32_t device, const Triple& raw) {
  if (std::exchange(revision_, parameters.revision()) != parameters.revision()) {
    const auto terms = read(parameters, device);
    count_ += std::exchange(terms_, terms) != terms ? 1 : 0;
  }
  if (!terms_) return {};
  const auto& [offset, scale, cross, mount_deg, level_deg] = *terms_;
  const Triple v{raw[0] - offset[0], raw[1] - offset[1], raw[2] - offset[2]};
  const Triple scaled{(scale[0] * v[0]) + (cross[0] * v[1]) + (cross[1] * v[2]),
                      (cross[0] * v[0]) + (scale[1] * v[1]) + (cross[2] * v[2]),
                      (cross[1] * v[0]) + (cross[2] * v[1]) + (scale[2] * v[2])};
  return turned(turned(scaled, mount_deg), level_deg);
}

}  // namespace tb::ulog
