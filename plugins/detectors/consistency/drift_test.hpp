#pragma once

#include <tb/archive.hpp>
#include <tb/message.hpp>

namespace tb {

/// How far two healthy tracks part in a time T, on each axis:
///   variance = noise^2 + walk^2 min(T, walk_time) + (drift T)^2 + (share distance)^2
/// A sensor that states a sigma of more than a metre errs slowly, by `admitted` times the excess.
/// In a tight turn a receiver's velocity lags and shrinks. So the sigma also grows by `turn` times
/// the integral of the acceleration beyond 3 m/s^2.
struct Parting {
  double noise_m = 0;
  double walk = 0;
  double walk_time_s = 0;
  double drift_mps = 0;
  double share = 0;
  double admitted = 0;
  double turn_s = 0;
};

/// Tests whether the gap between two tracks has grown by more than is healthy, over a bank of
/// windows that all end now. The window with the most evidence tells when the growth began.
class DriftTest {
 public:
  struct Finding {
    double sigmas = 0;
    Time onset_ns = kNever;
    Triple rate_mps{};  ///< Of the gap since then.
  };

  DriftTest(const Parting& healthy, Time longest_ns) : healthy_(healthy), longest_ns_(longest_ns) {}

  struct Step {
    Time time_ns = 0;
    Triple gap_m{};              ///< By which the gap grew,
    Triple travel_m{};           ///< while the vehicle moved by this.
    double angle_sigma_rad = 0;  ///< Between the two tracks; it adds to `share`.
    double variance_m2 = 0;      ///< That the sensors claim just now; it adds to `noise`.
    double excess_m = 0;         ///< Of the larger of their sigmas over a metre.
    double strain_mps = 0;       ///< The hard acceleration in this step, integrated.
    double walk_m2ps = 0;        ///< As learned in flight. What passes `walk` never levels off.
  };

  Finding add(const Step& step);
  /// How far healthy tracks part in that time, at the latest sample's noise and speed.
  [[nodiscard]] double sigma_m(double span_s) const;
  /// Forgets a drift at that rate once it has plainly stopped, and at least `least_ns` ago.
  void forget_if_over(const Triple& rate_mps, Time least_ns);
  /// Drops all but the latest `span_ns`.
  void shorten(Time span_ns);
  /// Leaves a gap out of every window, so that what came before it is still compared.
  void skip(Time gap_ns);
  void state(Archive& archive) { archive(now_, more_walk_m2ps_, marks_); }

 private:
  struct Mark {
    Time time_ns = 0;
    Triple gap_m{};
    Triple place_m{};
    double share_squared = 0;
    double strain_mps = 0;
    double variance_m2 = 0;
  };

  [[nodiscard]] double variance_since(const Mark& then) const;
  [[nodiscard]] double sigmas_squared(const Mark& then) const;
  [[nodiscard]] std::size_t change_point(std::size_t window) const;
  [[nodiscard]] const Mark& mark(std::size_t back) const { return marks_[marks_.size() - back]; }

  Parting healthy_;
  Time longest_ns_;
  Mark now_;
  double more_walk_m2ps_ = 0;
  Ring<Mark> marks_;
};

}  // namespace tb
