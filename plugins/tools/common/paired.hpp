#pragma once

#include "clusters.hpp"

namespace tb::tools {

/// Two strategies on the same clusters.
struct Paired {
  Interval difference{};  ///< The first minus the second.
  /// Two-sided: the share of the ways of swapping the two, cluster by cluster, that part them as
  /// far. For counts that is exact, and with one trial a cluster it is McNemar's exact test.
  double p_value = kAbsent;
};

/// `a[i]` and `b[i]` are of the same cluster.
Paired compare_paired(const Tallies& a, const Tallies& b);

/// Holm's correction for `family` tests, of which these are some. A NaN stays one.
std::vector<double> holm(const std::vector<double>& p_values, std::size_t family);

}  // namespace tb::tools
