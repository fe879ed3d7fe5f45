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

/// What multiplies a standard error: one that is known, or one that is estimated.
inline constexpr double kNormalQuantile = 1.959963984540054;
double student_quantile(double degrees_of_freedom);

// Of independent observations:

/// Student's.
Interval mean_of(std::span<const double> values);
/// Wilson's.
Interval share_of(double count, double total);
/// Garwood's, which is exact for a Poisson count.
Interval rate_of(double count, double exposure);

}  // namespace tb::tools
