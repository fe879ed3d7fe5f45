#include "guesses.hpp"

#include <cmath>
#include <tb/lines.hpp>

namespace tb::table {
namespace {

constexpr std::size_t kMostKept = 1U << 16U;

double quantile(const std::vector<double>& sorted, double share) {
  return sorted.empty()
             ? 0
             : sorted[static_cast<std::size_t>(share * static_cast<double>(sorted.size()))];
}

}  // namespace

std::vector<double> sizes_in(const Survey& survey, std::size_t cell, bool whole) {
  std::vector<double> sizes;
  const auto add = [&](const auto& row) {
    const double value = cell < row.size() ? survey.dialect.number(row[cell]).value_or(0) : 0;
    if (std::isfinite(value) && value != 0) sizes.push_back(std::abs(value));
  };
  if (!whole) std::ranges::for_each(survey.rows, add);
  if (sizes.empty()) {
    LineReader lines(survey.path);
    Cells cells;
    for (std::size_t stride = 1; const auto line = lines.next();) {
      if (lines.number() < survey.first_data_line || lines.number() % stride != 0) continue;
      survey.dialect.split(*line, cells);
      add(cells);
      if (sizes.size() < kMostKept) continue;
      for (std::size_t i = 0; i < kMostKept / 2; ++i) sizes[i] = sizes[2 * i];
      sizes.resize(kMostKept / 2);
      stride *= 2;
    }
  }
  std::ranges::sort(sizes);
  return sizes;
}

const char* geodetic_unit(const Survey& survey, std::size_t latitude, std::size_t longitude) {
  // NMEA's degrees and minutes run together stay below this, and are refused as out of range.
  constexpr double kLeastE7 = 36'000;
  return std::max(quantile(sizes_in(survey, latitude), 0.5),
                  quantile(sizes_in(survey, longitude), 0.5)) > kLeastE7
             ? "degE7"
             : "deg";
}

const char* altitude_unit(const Survey& survey, std::size_t cell, bool is_autopilots) {
  constexpr double kHighestM = 9000;
  const std::vector<double> sizes = sizes_in(survey, cell, true);
  const bool are_whole = std::ranges::all_of(sizes, [](double it) { return it == std::floor(it); });
  return are_whole && (is_autopilots || quantile(sizes, 0.9) > kHighestM) ? "mm" : "m";
}

const char* angle_unit(const Survey& survey, const std::vector<std::size_t>& cells) {
  const auto largest = [&](std::size_t i) {
    return quantile(sizes_in(survey, cells[i], true), 0.999);
  };
  const double tilt = std::max(largest(0), largest(1));
  // A yaw in radians may count on past a full turn, but a tilt that stays under 1 is not degrees.
  return tilt > 3.2 || ((tilt > 1 || tilt == 0) && largest(2) > 6.3) || largest(2) > 60 ? "deg"
                                                                                        : "rad";
}

const char* pressure_unit(const Survey& survey, std::size_t cell) {
  const double median = quantile(sizes_in(survey, cell), 0.5);
  if (median > 300 && median < 1100) return "hPa";
  return median > 30 && median < 110 ? "kPa" : "Pa";
}

}  // namespace tb::table
