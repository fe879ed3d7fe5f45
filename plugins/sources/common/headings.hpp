#pragma once

#include <optional>
#include <tb/message.hpp>

// What people call their columns and units.

namespace tb::table {

/// `w_RS_S_x [rad s^-1]` is the name `wrssx` with the unit `rads1`.
struct Heading {
  std::string name;
  std::string unit;
};

Heading parse_heading(std::string_view text);
/// Lower-case letters and digits only.
std::string simplified(std::string_view text);

/// How well a heading names a part of a field, such as `x` of `gyro`, `north` of `v` or `0` of `q`:
/// 0 is best, and empty is not at all.
std::optional<std::size_t> naming_rank(const Heading& heading, const std::string& field,
                                       const std::string& part);

/// si = scale * value + shift
struct Conversion {
  double scale = 1;
  double shift = 0;
};

/// From a unit as people write it into `si_unit`, as a message's field gives it.
std::optional<Conversion> conversion(std::string_view unit, std::string_view si_unit);
bool is_unit_or_none(std::string_view text);
/// The units that `conversion` knows for `si_unit`.
std::vector<std::string> known_units(std::string_view si_unit);

}  // namespace tb::table
