#pragma once

#include <algorithm>
#include <deque>
#include <numeric>
#include <tb/estimate.hpp>
#include <tb/setup.hpp>

#include "slam/plane.hpp"

namespace tb::laser {

inline Triple rotated(const Xyzw& q, const Triple& v) {
  const auto across = [&q](const Triple& u) {
    return Triple{(q[1] * u[2]) - (q[2] * u[1]), (q[2] * u[0]) - (q[0] * u[2]),
                  (q[0] * u[1]) - (q[1] * u[0])};
  };
  const Triple once = across(v);
  const Triple twice = across(once);
  const double scale = 2 / ((q[0] * q[0]) + (q[1] * q[1]) + (q[2] * q[2]) + (q[3] * q[3]));
  Triple result = v;
  for (int i = 0; i < 3; ++i) result[i] += scale * ((q[3] * once[i]) + twice[i]);
  return result;
}

/// The vehicle's recent attitudes, fed back from an estimator.
class Attitudes {
 public:
  /// Declares `attitude`.
  Attitudes(Setup& setup, const Names& fallback, std::uint32_t flags = 0) {
    setup.subscribe({"attitude", fallback, "The estimate that gives the vehicle's attitude",
                     TB_READ_FEEDBACK | flags},
                    &Attitudes::add, this);
  }

  [[nodiscard]] bool empty() const { return history_.empty(); }

  /// Level, until there is an estimate. Between two, its length is a little short of 1.
  [[nodiscard]] Xyzw at(Time time_ns) const {
    if (history_.empty()) return {0, 0, 0, 1};
    const auto after = std::ranges::lower_bound(history_, time_ns, {}, &Sample::first);
    if (after == history_.end()) return history_.back().second;
    if (after == history_.begin()) return after->second;
    auto [before_ns, q] = after[-1];
    const double share = to_seconds(time_ns - before_ns) / to_seconds(after->first - before_ns);
    const double sign =
        std::copysign(1.0, std::inner_product(q.begin(), q.end(), after->second.begin(), 0.0));
    for (std::size_t i = 0; i < 4; ++i) q[i] += share * ((sign * after->second[i]) - q[i]);
    return q;
  }

 private:
  using Sample = std::pair<Time, Xyzw>;

  void add(const Estimate& estimate) {
    history_.emplace_back(estimate.time_ns, estimate.q_world_imu);
    while (estimate.time_ns - history_.front().first > from_seconds(1)) history_.pop_front();
  }

  std::deque<Sample> history_;
};

}  // namespace tb::laser
