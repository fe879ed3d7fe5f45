#pragma once

#include <tb/estimate.hpp>

namespace tb::scores {

/// Tells, with no truth, when an estimate has left all of its sensors: in the level plane or in
/// height, every position is far from it and no good velocity agrees with it, for some seconds.
class Divergence {
 public:
  explicit Divergence(double limit_m) : limit_m_(limit_m) {}

  void add(const Innovation& innovation);
  /// When it first did, or `kNever`.
  [[nodiscard]] Time time_ns() const { return time_ns_; }

 private:
  struct Direction {
    Time far_ns = kNever;    ///< A position was last far.
    Time since_ns = kNever;  ///< Since when no measurement has been near.
  };

  void add(Direction& direction, const Innovation& position, const Innovation& velocity);

  double limit_m_;
  Direction level_;
  Direction vertical_;
  Time time_ns_ = kNever;
};

}  // namespace tb::scores
