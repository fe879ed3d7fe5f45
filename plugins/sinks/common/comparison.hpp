#pragma once

#include <complex>
#include <ranges>
#include <tb/estimate.hpp>
#include <tb/ring.hpp>
#include <tb/samples.hpp>

#include "spool.hpp"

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

  /// A view that gives each pair by value, under the latest alignment.
  [[nodiscard]] auto pairs() const {
    return std::views::iota(std::uint32_t{0}, static_cast<std::uint32_t>(pairs_.size())) |
           std::views::transform([this](std::size_t i) { return aligned(pairs_[i]); });
  }

 private:
  /// Takes the reference's `from` to `to`, and turns it about there.
  struct Alignment {
    std::complex<double> from, to, turn, half_turn;
    double rise_m;
  };

  void match();
  [[nodiscard]] Pair aligned(Pair pair) const;

  Ring<Estimate> estimates_;
  Ring<Pose> waiting_;
  Time last_reference_ns_ = kNever;
  Spool<Pair> pairs_;
  std::optional<Alignment> alignment_;
};

}  // namespace tb
