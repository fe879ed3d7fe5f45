#include "integrity.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tb {
namespace {

constexpr int kBisections = 14;

double tail(const Hypothesis& it, double level_m, int dimensions) {
  if (level_m <= it.offset_m) return 1;
  const double sigmas = (level_m - it.offset_m) / it.sigma_m;
  return dimensions == 1 ? std::erfc(sigmas / std::numbers::sqrt2) : std::exp(-sigmas * sigmas / 2);
}

}  // namespace

double protection_level_m(std::span<const Hypothesis> hypotheses, int dimensions, double risk) {
  // An equal share for each is enough, and the tail in two dimensions is the heavier.
  const double sigmas = std::sqrt(-2 * std::log(risk / static_cast<double>(hypotheses.size())));
  double low_m = 0;
  double high_m = 0;
  for (const Hypothesis& it : hypotheses)
    high_m = std::max(high_m, it.offset_m + (sigmas * it.sigma_m));
  for (int i = 0; i < kBisections; ++i) {
    const double level_m = (low_m + high_m) / 2;
    double sum = 0;
    for (const Hypothesis& it : hypotheses) sum += it.prior * tail(it, level_m, dimensions);
    (sum > risk ? low_m : high_m) = level_m;
  }
  return high_m;
}

}  // namespace tb
