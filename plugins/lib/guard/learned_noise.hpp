#pragma once

#include <tb/axes.hpp>
#include <tb/message.hpp>

namespace tb {

/// An estimator's finding that a measurement is noisier than its sensor model states. It comes
/// once a second for as long as the measurement is weighted down.
struct LearnedNoise {
  Time time_ns = 0;
  std::uint64_t sensor_bit = 0;
  Axes axes = 0;      ///< Of its worst row.
  double factor = 1;  ///< On the sigma.

  static constexpr const char* kType = "learned_noise";
  static void describe(Fields<LearnedNoise>& f) {
    f.add("sensor_bit", &LearnedNoise::sensor_bit);
    f.add("axes", &LearnedNoise::axes);
    f.add("factor", &LearnedNoise::factor);
  }
};

}  // namespace tb
