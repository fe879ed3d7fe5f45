#pragma once

#include <span>

#include "clocks.hpp"

// What the two halves of Clocks share.

namespace tb::ros {

using Ns = long double;
using Mark = Clocks::Mark;
using Piece = Clocks::Piece;
using Track = Clocks::Track;

inline constexpr Ns kSecondNs = 1e9;
inline constexpr Ns kSmallestStepNs = 0.25 * kSecondNs;
inline constexpr Ns kJitterNs = 0.15 * kSecondNs;
inline constexpr Ns kLongestLatencyNs = 10 * kSecondNs;
inline constexpr std::size_t kWindow = 30;  // marks on each side of a leap

inline Ns quantile(std::span<const Ns> given, double share) {
  std::vector<Ns> values(given.begin(), given.end());
  const auto nth =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::ranges::nth_element(values, nth);
  return *nth;
}

/// Queues only ever add to a lag, so a low quantile shows the clock.
inline Ns floor_of(std::span<const Ns> lags_ns) { return quantile(lags_ns, 0.2); }
inline Ns spread_of(std::span<const Ns> lags_ns) {
  return quantile(lags_ns, 0.8) - floor_of(lags_ns);
}

inline bool leaps(const Mark& mark) { return mark.leap_ns != 0; }

}  // namespace tb::ros
