#pragma once

#include <tb/message.hpp>
#include <tb/ring.hpp>

namespace tb {

/// How far two healthy tracks part in a time T, on each axis:
///   variance = noise^2 + walk^2 min(T, walk_time) + (drift T)^2 + (share distance)^2
struct Parting {
  double noise_m = 0;
  double walk = 0;
  double walk_time_s = 0;
  double drift_mps = 0;
  double share = 0;
};

/// Tests whether the gap between two tracks has grown by more than is healthy, over a bank of
/// windows that all end now. The window with the most evidence tells when the growth began.
class DriftTest {
 public:
  struct Finding {
    double sigmas = 0;
    Time onset_ns = kNever;
  };

  DriftTest(const Parting& healthy, Time longest_ns) : healthy_(healthy), longest_ns_(longest_ns) {}

  /// Adds a step by which the gap grew, while the vehicle moved by `travel_m`. An error in the
  /// angle between the two tracks adds to `share`.
  Finding add(Time time_ns, const Triple& step_m, const Triple& travel_m, double angle_sigma_rad);
  /// Drops all but the latest `span_ns`.
  void shorten(Time span_ns);

 private:
  struct Mark {
    Time time_ns = 0;
    Triple gap_m{};
    Triple place_m{};
    double share_squared = 0;
  };

  Parting healthy_;
  Time longest_ns_;
  Mark now_;
  Ring<Mark> marks_;
};

}  // namespace tb
