#include "accuracy.hpp"

namespace tb::scores {
namespace {

constexpr Time kRelativeSpanNs = 1'000'000'000;
// A percentage of less than this says nothing.
constexpr double kLeastDistanceM = 1;

double distance(const Triple& a, const Triple& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

/// Of the position. NaN if the estimator gives no covariance.
double nees_of(const Comparison::Pair& pair) {
  Innovation error{.rows = 3};
  std::ranges::copy(pair.error_m(), error.residual.begin());
  for (std::size_t i = 0; i < 3; ++i) {
    std::ranges::copy(pair.estimate.position_covariance_m2[i], error.covariance[i].begin());
  }
  return error.mahalanobis_squared();
}

struct Mean {
  double sum = 0;
  double count = 0;

  void add(double value) {
    sum += value;
    ++count;
  }
  [[nodiscard]] double value() const { return sum / count; }
};

}  // namespace

double error_m(const Comparison::Pair& pair) {
  const double error = distance(pair.error_m(), {});
  return std::isnan(error) ? std::numeric_limits<double>::infinity() : error;
}

Time time_to_travel(Pairs pairs, double distance_m) {
  std::size_t i = 0;
  for (; i + 1 < pairs.size() && distance_m > 0; ++i) {
    const Triple& from = pairs[i].reference.p_frame_body_m;
    const Triple& to = pairs[i + 1].reference.p_frame_body_m;
    distance_m -= std::hypot(to[0] - from[0], to[1] - from[1]);
  }
  return pairs[i].reference.time_ns - pairs.front().reference.time_ns;
}

Figures accuracy(Pairs pairs) {
  Mean square;
  Mean z_square;
  Mean relative_square;
  Mean nees;
  double largest_m = 0;
  double path_m = 0;
  std::size_t later = 0;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Comparison::Pair& pair = pairs[i];
    square.add(std::pow(error_m(pair), 2));
    z_square.add(std::pow(pair.error_m()[2], 2));
    largest_m = std::max(largest_m, error_m(pair));
    if (const double value = nees_of(pair); !std::isnan(value)) nees.add(value);
    if (i > 0) {
      path_m += distance(pair.reference.p_frame_body_m, pairs[i - 1].reference.p_frame_body_m);
    }
    const Time due_ns = pair.reference.time_ns + kRelativeSpanNs;
    while (later < pairs.size() && pairs[later].reference.time_ns < due_ns) ++later;
    if (later < pairs.size() && pairs[later].reference.time_ns < due_ns + kRelativeSpanNs) {
      relative_square.add(std::pow(distance(pairs[later].error_m(), pair.error_m()), 2));
    }
  }
  Figures figures{{"ate_rmse", std::sqrt(square.value())},
                  {"z_rmse", std::sqrt(z_square.value())},
                  {"max_error", largest_m}};
  if (relative_square.count > 0) figures["rpe_rmse"] = std::sqrt(relative_square.value());
  if (nees.count > 0) figures["nees"] = nees.value();
  if (path_m >= kLeastDistanceM) {
    figures["drift_percent"] =
        100 * distance(pairs.back().error_m(), pairs.front().error_m()) / path_m;
  }
  return figures;
}

}  // namespace tb::scores
