#pragma once

#include "dialect.hpp"

// The units of columns that state none, told from their values.

namespace tb::table {

/// The sizes of a column's numbers other than 0, sorted: those of the first rows, or of a bounded
/// sample of the whole file if those have none or `whole` is set.
std::vector<double> sizes_in(const Survey& survey, std::size_t cell, bool whole = false);

/// Each gives a unit's name. `deg` or `degE7`.
const char* geodetic_unit(const Survey& survey, std::size_t latitude, std::size_t longitude);
/// `mm` or `m`, of an altitude beside a latitude in 1e-7 degrees.
const char* altitude_unit(const Survey& survey, std::size_t cell, bool is_autopilots);
/// `deg` or `rad`.
const char* angle_unit(const Survey& survey, const std::vector<std::size_t>& cells);
/// `hPa`, `kPa` or `Pa`.
const char* pressure_unit(const Survey& survey, std::size_t cell);

}  // namespace tb::table
