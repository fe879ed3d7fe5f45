#include "clusters.hpp"

#include <algorithm>

namespace tb::tools {
namespace {

void drop_empty(Tallies& clusters) {
  std::erase_if(clusters, [](const Tally& it) { return !(it.count > 0); });
}

/// Half the width of Student's interval, by the jackknife. NaN for one cluster.
double half_width(const Tallies& clusters) {
  const auto size = static_cast<double>(clusters.size());
  if (size < 2) return kAbsent;
  const Tally total = total_of(clusters);
  double square_sum = 0;
  for (const Tally& it : clusters) square_sum += std::pow((total - it).value() - total.value(), 2);
  return student_quantile(size - 1) * std::sqrt(square_sum * (size - 1) / size);
}

/// The design effect: the variance over `independent`, which it would be with no clusters. It is
/// `most` if each cluster is all of a piece. A few clusters with an event can hide their likeness,
/// so that worst case is averaged in with the weight of one of those `informative` clusters.
double design_effect(const Tallies& clusters, double independent, double most, double informative) {
  const double seen = std::pow(half_width(clusters) / kNormalQuantile, 2) / independent;
  const double effect =
      std::isfinite(seen) ? ((informative * seen) + most) / (informative + 1) : most;
  return std::max(1.0, std::min(effect, most));
}

}  // namespace

Tally total_of(const Tallies& clusters) {
  Tally total;
  for (const Tally& it : clusters) total += it;
  return total;
}

Interval clustered_mean(Tallies clusters) {
  drop_empty(clusters);
  const double mean = total_of(clusters).value();
  const double half = half_width(clusters);
  return {mean, mean - half, mean + half};
}

Interval clustered_share(Tallies clusters) {
  drop_empty(clusters);
  if (clusters.empty()) return {};
  const Tally total = total_of(clusters);
  double most = 0;
  double with_success = 0;
  double with_failure = 0;
  for (const auto& [successes, trials] : clusters) {
    most += trials * trials / total.count;
    with_success += successes > 0 ? 1 : 0;
    with_failure += successes < trials ? 1 : 0;
  }
  const double effect = design_effect(clusters, total.value() * (1 - total.value()) / total.count,
                                      most, std::min(with_success, with_failure));
  return share_of(total.sum / effect, total.count / effect);
}

Interval clustered_rate(Tallies clusters) {
  drop_empty(clusters);
  const Tally total = total_of(clusters);
  double most = 0;
  double with_event = 0;
  for (const Tally& it : clusters) {
    if (it.sum == 0) continue;
    most += it.sum * it.sum / total.sum;
    ++with_event;
  }
  const double effect = design_effect(clusters, total.value() / total.count, most, with_event);
  return rate_of(total.sum / effect, total.count / effect);
}

}  // namespace tb::tools
