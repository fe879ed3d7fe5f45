#pragma once

#include <algorithm>
#include <tb/time.hpp>
#include <utility>

namespace tb {

/// The variance of a signal of zero mean, learned as it goes. It starts from a guess, and a sample
/// beyond three sigmas counts for less than two, so that a fault is not learned as usual before it
/// is found.
class RunningScatter {
 public:
  void add(Time time_ns, double value, double guess, double memory_s) {
    const double dt_s = std::min(to_seconds(time_ns - std::exchange(time_ns_, time_ns)), 1.0);
    const double before = variance(guess);
    age_s_ = std::min(age_s_ + dt_s, memory_s);
    const double usual = std::max(before, guess / 4);
    const double square = value * value < 9 * usual ? value * value : 3 * usual;
    variance_ = before + ((square - before) * dt_s / (age_s_ + kGuessS));
  }
  [[nodiscard]] double variance(double guess) const { return age_s_ > 0 ? variance_ : guess; }

 private:
  static constexpr double kGuessS = 2;  ///< What the guess is worth.

  Time time_ns_ = kNever;
  double age_s_ = 0;
  double variance_ = 0;
};

}  // namespace tb
