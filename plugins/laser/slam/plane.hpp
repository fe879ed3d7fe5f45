#pragma once

#include <cmath>
#include <complex>
#include <numbers>
#include <tb/samples.hpp>

namespace tb::laser {

/// A point or direction in the plane. A product with a unit one is a rotation.
using Xy = std::complex<double>;

inline double dot(Xy a, Xy b) { return (a.real() * b.real()) + (a.imag() * b.imag()); }
inline double cross(Xy a, Xy b) { return (a.real() * b.imag()) - (a.imag() * b.real()); }
inline double wrapped(double rad) { return std::remainder(rad, 2 * std::numbers::pi); }
inline double yaw_of(const Xyzw& q) {
  const auto [x, y, z, w] = q;
  return std::atan2(2 * ((w * z) + (x * y)), (w * w) + (x * x) - (y * y) - (z * z));
}

struct Pose2 {
  Xy p_m;
  double yaw_rad = 0;

  static Pose2 of(const Triple& v) { return {{v[0], v[1]}, v[2]}; }
  static Pose2 of(const Pose& pose) {
    return {{pose.p_frame_body_m[0], pose.p_frame_body_m[1]}, yaw_of(pose.q_frame_body)};
  }
  [[nodiscard]] Triple triple() const { return {p_m.real(), p_m.imag(), yaw_rad}; }
  [[nodiscard]] Pose at(Time time_ns) const {
    return {
        time_ns, {p_m.real(), p_m.imag(), 0}, {0, 0, std::sin(yaw_rad / 2), std::cos(yaw_rad / 2)}};
  }
  [[nodiscard]] Xy turn() const { return std::polar(1.0, yaw_rad); }
  Pose2 operator*(const Pose2& step) const {
    return {p_m + (turn() * step.p_m), wrapped(yaw_rad + step.yaw_rad)};
  }
  /// The step from here to there.
  [[nodiscard]] Pose2 to(const Pose2& there) const {
    return {std::conj(turn()) * (there.p_m - p_m), wrapped(there.yaw_rad - yaw_rad)};
  }
};

/// Symmetric, over x, y and yaw.
using Matrix = std::array<Triple, 3>;

inline Matrix variances(double sigma_m, double sigma_rad) {
  return {{{sigma_m * sigma_m, 0, 0}, {0, sigma_m * sigma_m, 0}, {0, 0, sigma_rad * sigma_rad}}};
}

inline Matrix sum(Matrix a, const Matrix& b) {
  for (int i = 0; i < 9; ++i) a[i / 3][i % 3] += b[i / 3][i % 3];
  return a;
}

inline Triple times(const Matrix& m, const Triple& v) {
  Triple product{};
  for (int i = 0; i < 9; ++i) product[i / 3] += m[i / 3][i % 3] * v[i % 3];
  return product;
}

inline Matrix inverse(const Matrix& m) {
  Matrix result{};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      result[j][i] = (m[(i + 1) % 3][(j + 1) % 3] * m[(i + 2) % 3][(j + 2) % 3]) -
                     (m[(i + 1) % 3][(j + 2) % 3] * m[(i + 2) % 3][(j + 1) % 3]);
    }
  }
  const double determinant = times(result, m[0])[0];
  for (int i = 0; i < 9; ++i) result[i / 3][i % 3] /= determinant;
  return result;
}

/// The same covariance or information, with its subject turned by `turn`.
inline Matrix turned(const Matrix& m, Xy turn) {
  const Matrix R{{{turn.real(), -turn.imag(), 0}, {turn.imag(), turn.real(), 0}, {0, 0, 1}}};
  return {times(R, times(m, R[0])), times(R, times(m, R[1])), times(R, times(m, R[2]))};
}

/// The principal axes of a scatter in the plane.
struct Ellipse {
  Ellipse(double xx, double xy, double yy)
      : major(((xx + yy) / 2) + std::hypot((xx - yy) / 2, xy)),
        minor(xx + yy - major),
        minor_axis(std::polar(1.0, (std::atan2(2 * xy, xx - yy) + std::numbers::pi) / 2)) {}

  double major;
  double minor;
  Xy minor_axis;
};

/// A laser return. Its normal is zero where the surface is not flat.
struct Return {
  std::complex<float> p_m;
  std::complex<float> normal;
};
using Cloud = std::vector<Return>;

}  // namespace tb::laser
