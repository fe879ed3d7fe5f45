#include "paired.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <tb/random.hpp>

namespace tb::tools {
namespace {

constexpr double kMostWork = 5e7;
constexpr std::size_t kMostEnumerated = 16;
constexpr double kMostDraws = 50'000;
constexpr double kFewestDraws = 2000;

/// Where both have the same trials and differ by whole counts, a swap only changes a sign. The
/// distribution of the sum then comes from a convolution.
std::optional<double> by_convolution(const Tallies& gaps) {
  double reach = 0;
  for (const Tally& it : gaps) {
    if (it.count != 0 || it.sum != std::round(it.sum)) return {};
    reach += std::abs(it.sum);
  }
  if (reach * static_cast<double>(gaps.size()) > kMostWork) return {};
  std::vector<double> chances(static_cast<std::size_t>(reach) + 1);  // of each sum of the positives
  chances[0] = 1;
  for (const Tally& it : gaps) {
    const auto step = static_cast<std::size_t>(std::abs(it.sum));
    for (std::size_t i = chances.size(); i-- > 0;)
      chances[i] = (chances[i] + (i >= step ? chances[i - step] : 0)) / 2;
  }
  const double seen = std::abs(total_of(gaps).sum);
  double p_value = 0;
  for (std::size_t i = 0; i < chances.size(); ++i) {
    if (std::abs((2 * static_cast<double>(i)) - reach) >= seen) p_value += chances[i];
  }
  return std::min(p_value, 1.0);
}

/// Tries every way of swapping, or for many clusters a random sample of the ways.
double by_swapping(const Tally& a, const Tally& b, const Tallies& gaps) {
  const bool tries_all = gaps.size() <= kMostEnumerated;
  const auto size = static_cast<double>(gaps.size());
  const auto ways = static_cast<std::uint64_t>(
      tries_all ? std::exp2(size) : std::clamp(kMostWork / size, kFewestDraws, kMostDraws));
  const double seen = std::abs(a.value() - b.value()) * (1 - 1e-9);
  Random random;
  double as_far = 0;
  for (std::uint64_t way = 0; way < ways; ++way) {  // the first swaps none
    std::uint64_t bits = way;
    Tally moved;
    for (std::size_t i = 0; i < gaps.size(); ++i, bits >>= 1U) {
      if (!tries_all && way > 0 && i % 64 == 0) bits = random.bits();
      const auto swapped = static_cast<double>(bits & 1U);
      moved += {swapped * gaps[i].sum, swapped * gaps[i].count};
    }
    if (!(std::abs((a - moved).value() - (Tally(b) += moved).value()) < seen)) ++as_far;
  }
  return as_far / static_cast<double>(ways);
}

}  // namespace

Paired compare_paired(const Tallies& a, const Tallies& b) {
  const Tally all_a = total_of(a);
  const Tally all_b = total_of(b);
  const double difference = all_a.value() - all_b.value();
  if (std::isnan(difference)) return {};
  Tallies gaps;
  double clusters = 0;
  double square_sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (a[i].count == 0 && b[i].count == 0) continue;
    ++clusters;
    square_sum += std::pow((all_a - a[i]).value() - (all_b - b[i]).value() - difference, 2);
    if (const Tally gap = a[i] - b[i]; gap.sum != 0 || gap.count != 0) gaps.push_back(gap);
  }
  Paired result{{difference}};
  // With no scatter, an interval of no width would claim a certainty that the test does not give.
  if (clusters > 1 && square_sum > 1e-20 * difference * difference) {
    const double half =
        student_quantile(clusters - 1) * std::sqrt(square_sum * (clusters - 1) / clusters);
    result.difference = {difference, difference - half, difference + half};
  }
  const std::optional<double> exact = by_convolution(gaps);
  result.p_value = exact ? *exact : by_swapping(all_a, all_b, gaps);
  return result;
}

std::vector<double> holm(const std::vector<double>& p_values, std::size_t family) {
  std::vector<std::size_t> order(p_values.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t i) { return std::isnan(p_values[i]); });
  family -= p_values.size() - order.size();
  std::ranges::sort(order, {}, [&](std::size_t i) { return p_values[i]; });
  std::vector<double> corrected = p_values;
  double floor = 0;
  for (const std::size_t i : order) {
    floor = std::max(floor, static_cast<double>(family--) * p_values[i]);
    corrected[i] = std::min(floor, 1.0);
  }
  return corrected;
}

}  // namespace tb::tools
