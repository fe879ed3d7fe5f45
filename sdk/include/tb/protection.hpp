#pragma once

#include <tb/estimate.hpp>
#include <tb/setup.hpp>

namespace tb {

/// A sub-filter's position minus the estimate's, at the estimate's time.
Triple separation_m(const Estimate& estimate, const Estimate& sub);
/// Along the major axis of the error ellipse.
double horizontal_sigma_m(const Estimate& estimate);

/// Gives an estimate its protection levels, from sub-filters that each leave out one sensor.
///
/// If at most one sensor is faulty, one of those sub-filters is sound. Its own error is then within
/// K sigma except at the stated risk, and ours is at most that plus the distance between the two:
///   level = max over sub-filters of (separation + K sigma)
/// This holds whether or not any detector has noticed the fault.
class Protection {
 public:
  /// Declares `bounded_by`, `risk` and `max_bound`. Must not move afterwards.
  explicit Protection(Setup& setup);

  /// Leaves a level absent if a sub-filter is silent or lost, or if it would pass `max_bound`.
  void bound(Estimate& estimate) const;

 private:
  struct Member {
    const Channel* channel;
    Estimate latest;
  };

  double horizontal_k_;
  double vertical_k_;
  double largest_m_;
  std::vector<Member> members_;
};

}  // namespace tb
