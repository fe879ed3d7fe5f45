#pragma once

#include <tb/estimate.hpp>
#include <tb/ring.hpp>
#include <tb/samples.hpp>

namespace tb {

/// The estimate beside a reference, such as truth, at the reference's times, at most 10 a second.
class Comparison {
 public:
  struct Pair {
    Estimate estimate;  ///< The nearest in time, with its position interpolated.
    Pose reference;

    /// Estimate less reference.
    [[nodiscard]] Triple error_m() const;
  };

  void add(const Estimate& estimate);
  void add(const Pose& reference);

  /// Turns the reference about z and shifts it, to fit the estimate best over its first `span_ns`.
  /// Gravity fixes the other two angles, so fitting them would hide an error. `by_attitude` takes
  /// the turn from the attitudes, where the reference has them: a climb's path has no direction.
  void align(Time span_ns, bool by_attitude = false);

  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }

 private:
  void match();

  Ring<Estimate> estimates_;
  Ring<Pose> waiting_;
  Time last_reference_ns_ = kNever;
  std::vector<Pair> pairs_;
};

}  // namespace tb
