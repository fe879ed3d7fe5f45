#include <numbers>

#include "accuracy.hpp"

namespace tb::scores {
namespace {

constexpr std::size_t kStride = 10;  // KITTI starts one at every tenth of its 10 frames a second
constexpr int kShortestM = 100;
constexpr int kLongestM = 800;

Xyzw inverse(const Xyzw& q) { return {-q[0], -q[1], -q[2], q[3]}; }

Xyzw product(const Xyzw& a, const Xyzw& b) {
  const auto [ax, ay, az, aw] = a;
  const auto [bx, by, bz, bw] = b;
  return {
      (aw * bx) + (ax * bw) + (ay * bz) - (az * by), (aw * by) - (ax * bz) + (ay * bw) + (az * bx),
      (aw * bz) + (ax * by) - (ay * bx) + (az * bw), (aw * bw) - (ax * bx) - (ay * by) - (az * bz)};
}

/// As a pure quaternion.
Xyzw step(const Triple& from, const Triple& to) {
  return {to[0] - from[0], to[1] - from[1], to[2] - from[2], 0};
}

/// Takes the estimate's attitude to the reference's. NaN if the reference has none.
Xyzw attitude_error(const Comparison::Pair& pair) {
  return product(pair.reference.q_frame_body, inverse(pair.estimate.q_world_imu));
}

/// The two motions, each in its own body frame at the start: |R' dp - R_ref' dp_ref|.
double translation_error_m(const Comparison::Pair& first, const Comparison::Pair& last) {
  const Xyzw turn = attitude_error(first);
  Xyzw ours = step(first.estimate.p_world_imu_m, last.estimate.p_world_imu_m);
  if (!std::isnan(turn[3])) ours = product(product(turn, ours), inverse(turn));
  const Xyzw truly = step(first.reference.p_frame_body_m, last.reference.p_frame_body_m);
  return std::hypot(ours[0] - truly[0], ours[1] - truly[1], ours[2] - truly[2]);
}

double rotation_error_rad(const Comparison::Pair& first, const Comparison::Pair& last) {
  const auto [x, y, z, w] = product(inverse(attitude_error(first)), attitude_error(last));
  return 2 * std::atan2(std::hypot(x, y, z), std::abs(w));
}

}  // namespace

Figures segment_drift(Pairs pairs) {
  std::vector<double> along_m;
  Triple before = pairs.front().reference.p_frame_body_m;
  for (const Comparison::Pair& pair : pairs) {
    const Xyzw moved = step(before, pair.reference.p_frame_body_m);
    along_m.push_back((along_m.empty() ? 0 : along_m.back()) +
                      std::hypot(moved[0], moved[1], moved[2]));
    before = pair.reference.p_frame_body_m;
  }
  double count = 0;
  double translation = 0;
  double rotation_radpm = 0;
  for (std::size_t i = 0; i < along_m.size(); i += kStride) {
    const Comparison::Pair first = pairs[i];
    for (int length_m = kShortestM; length_m <= kLongestM; length_m += kShortestM) {
      const auto end = std::ranges::upper_bound(along_m, along_m[i] + length_m);
      if (end == along_m.end()) break;
      const Comparison::Pair last = pairs[end - along_m.begin()];
      translation += translation_error_m(first, last) / length_m;
      rotation_radpm += rotation_error_rad(first, last) / length_m;
      ++count;
    }
  }
  if (count == 0) return {};
  Figures figures{{"segment_drift_percent", 100 * translation / count}};
  if (!std::isnan(rotation_radpm))
    figures["segment_drift_deg_per_m"] = rotation_radpm / count * 180 / std::numbers::pi;
  return figures;
}

}  // namespace tb::scores
