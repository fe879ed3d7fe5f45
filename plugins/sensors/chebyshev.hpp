#pragma once

#include <vector>

namespace tb {

/// (b0 + b1/z + b2/z^2) / (1 + a1/z + a2/z^2), with a gain of 1 for a constant.
struct Section {
  double b0;
  double b1;
  double b2;
  double a1;
  double a2;
};

/// A Chebyshev type II low-pass: flat at first, and at least `attenuation_db` down from the edge of
/// its stop band on. `edge` is that frequency over the sampling rate, below 0.5.
std::vector<Section> design_chebyshev2(int order, double edge, double attenuation_db);

/// By how many samples it delays slow signals.
double group_delay(const std::vector<Section>& sections);

}  // namespace tb
