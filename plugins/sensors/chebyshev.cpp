#include "chebyshev.hpp"

#include <cmath>
#include <complex>
#include <numbers>

namespace tb {

// The analogue prototype has its stop band from 1 rad/s. The bilinear transform maps each of its
// poles and zeros, stretched so that the edge lands where it is asked for.
std::vector<Section> design_chebyshev2(int order, double edge, double attenuation_db) {
  using Complex = std::complex<double>;
  const double stretch = std::tan(std::numbers::pi * edge);
  const auto to_z = [=](Complex inverse_s) {
    return (inverse_s + stretch) / (inverse_s - stretch);
  };
  const double spread = std::asinh(std::sqrt(std::pow(10, attenuation_db / 10) - 1)) / order;

  std::vector<Section> sections;
  for (int k = 1; k <= order; k += 2) {
    const double angle = std::numbers::pi * k / (2 * order);
    const Complex pole =
        to_z({-std::sinh(spread) * std::sin(angle), std::cosh(spread) * std::cos(angle)});
    const Complex zero = to_z({0, std::cos(angle)});
    const Section raw = k == order
                            ? Section{1, 1, 0, -pole.real(), 0}
                            : Section{1, -2 * zero.real(), 1, -2 * pole.real(), std::norm(pole)};
    const double gain = (1 + raw.a1 + raw.a2) / (raw.b0 + raw.b1 + raw.b2);
    sections.push_back({gain * raw.b0, gain * raw.b1, gain * raw.b2, raw.a1, raw.a2});
  }
  return sections;
}

double group_delay(const std::vector<Section>& sections) {
  double samples = 0;
  for (const Section& s : sections) {
    samples += (s.b1 + (2 * s.b2) - s.a1 - (2 * s.a2)) / (1 + s.a1 + s.a2);
  }
  return samples;
}

}  // namespace tb
