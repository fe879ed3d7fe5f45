#pragma once

#include <span>
#include <tb/message.hpp>

namespace tb::tools {

/// A figure with its two-sided 95% confidence interval. What cannot be known is NaN.
struct Interval {
  double value = kAbsent;
  double low = kAbsent;
  double high = kAbsent;
};

/// Student's.
Interval mean_of(std::span<const double> values);
/// Wilson's.
Interval share_of(double count, double total);
/// Garwood's, which is exact for a Poisson count.
Interval rate_of(double count, double exposure);

}  // namespace tb::tools
