#pragma once

#include <vector>

#include "intervals.hpp"

// Runs of one log are alike whatever their seed, and so are one log's alarms. These intervals take
// only the clusters, such as the logs, as independent. docs/statistics.md gives the methods.

namespace tb::tools {

/// One cluster's part of a figure that is the sum of all `sum` over the sum of all `count`.
struct Tally {
  double sum = 0;
  double count = 0;

  Tally& operator+=(const Tally& other) {
    sum += other.sum;
    count += other.count;
    return *this;
  }
  friend Tally operator-(const Tally& a, const Tally& b) {
    return {a.sum - b.sum, a.count - b.count};
  }
  [[nodiscard]] double value() const { return count > 0 ? sum / count : kAbsent; }
};
using Tallies = std::vector<Tally>;

Tally total_of(const Tallies& clusters);

/// Student's, with the standard error from leaving out each cluster in turn.
Interval clustered_mean(Tallies clusters);
/// Of successes among trials. Wilson's, on the number of independent trials that they are worth.
Interval clustered_share(Tallies clusters);
/// Of events in an exposure. Garwood's, on the number of independent events that they are worth.
Interval clustered_rate(Tallies clusters);

}  // namespace tb::tools
