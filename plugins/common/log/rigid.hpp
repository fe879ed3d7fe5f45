#pragma once

#include "units.hpp"

// Rigid transforms on plain arrays, so that readers need no Eigen.

namespace tb::log {

inline Xyzw conjugate(const Xyzw& q) { return {-q[0], -q[1], -q[2], q[3]}; }

/// q_a_c from q_a_b and q_b_c.
inline Xyzw product(const Xyzw& q_a_b, const Xyzw& q_b_c) {
  const auto [ax, ay, az, aw] = q_a_b;
  const auto [bx, by, bz, bw] = q_b_c;
  return {
      (aw * bx) + (ax * bw) + (ay * bz) - (az * by), (aw * by) - (ax * bz) + (ay * bw) + (az * bx),
      (aw * bz) + (ax * by) - (ay * bx) + (az * bw), (aw * bw) - (ax * bx) - (ay * by) - (az * bz)};
}

/// Of R = Rz(yaw) Ry(pitch) Rx(roll). Looking straight up or down, the yaw is 0.
inline Triple roll_pitch_yaw(const Xyzw& q) {
  const Triple x = rotate(q, {1, 0, 0});
  const Triple y = rotate(q, {0, 1, 0});
  const Triple z = rotate(q, {0, 0, 1});
  const double level = std::hypot(x[0], x[1]);
  const double pitch_rad = std::atan2(-x[2], level);
  if (level < 1e-6) return {std::atan2(-z[1], y[1]), pitch_rad, 0};
  return {std::atan2(y[2], z[2]), pitch_rad, std::atan2(x[1], x[0])};
}

/// T_a_b: the place and the attitude of frame b in frame a.
struct Rigid {
  Triple p_m{};
  Xyzw q{0, 0, 0, 1};

  Rigid operator*(const Rigid& T_b_c) const {
    const Triple step_m = rotate(q, T_b_c.p_m);
    return {{p_m[0] + step_m[0], p_m[1] + step_m[1], p_m[2] + step_m[2]}, product(q, T_b_c.q)};
  }
  [[nodiscard]] Rigid inverse() const {
    return {rotate(conjugate(q), {-p_m[0], -p_m[1], -p_m[2]}), conjugate(q)};
  }
  /// Whether b's axes differ from a's by more than rounding.
  [[nodiscard]] bool turns() const { return std::hypot(q[0], q[1], q[2]) > 1e-5; }
};

}  // namespace tb::log
