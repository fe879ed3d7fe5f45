#include "comparison.hpp"

namespace tb {
namespace {

constexpr Time kSpacingNs = 99'000'000;
// How late a reference may come, and the longest gap between estimates to interpolate over.
constexpr Time kPatienceNs = 1'000'000'000;

using Planar = std::complex<double>;

Planar planar(const Triple& v) { return {v[0], v[1]}; }

/// The twist about z of q_estimate q_reference^-1, as a phasor. NaN if either is absent.
Planar twist(const Xyzw& estimate, const Xyzw& reference) {
  const auto [ax, ay, az, aw] = estimate;
  const auto [bx, by, bz, bw] = reference;
  const Planar half((aw * bw) + (ax * bx) + (ay * by) + (az * bz),
                    (az * bw) - (aw * bz) + (ay * bx) - (ax * by));
  return half * half;
}

}  // namespace

Triple Comparison::Pair::error_m() const {
  const Triple& a = estimate.p_world_imu_m;
  const Triple& b = reference.p_frame_body_m;
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

void Comparison::add(const Estimate& estimate) {
  estimates_.push_back(estimate);
  match();
  while (estimates_.front().time_ns < estimate.time_ns - kPatienceNs) estimates_.pop_front();
}

void Comparison::add(const Pose& reference) {
  if (reference.time_ns - last_reference_ns_ < kSpacingNs) return;
  last_reference_ns_ = reference.time_ns;
  waiting_.push_back(reference);
  match();
}

void Comparison::match() {
  for (; !waiting_.empty() && !estimates_.empty() &&
         waiting_.front().time_ns <= estimates_.back().time_ns;
       waiting_.pop_front()) {
    const Pose& reference = waiting_.front();
    std::size_t i = estimates_.size() - 1;
    while (i > 0 && estimates_[i - 1].time_ns >= reference.time_ns) --i;
    if (i == 0) continue;
    const Estimate& before = estimates_[i - 1];
    const Estimate& after = estimates_[i];
    if ((before.known_axes & (kPosition | kVelocity)) == 0 ||
        after.time_ns - before.time_ns > kPatienceNs || before.known_axes != after.known_axes) {
      continue;
    }
    const double share =
        to_seconds(reference.time_ns - before.time_ns) / to_seconds(after.time_ns - before.time_ns);
    Pair pair{share < 0.5 ? before : after, reference};
    for (std::size_t k = 0; k < 3; ++k) {
      pair.estimate.p_world_imu_m[k] =
          std::lerp(before.p_world_imu_m[k], after.p_world_imu_m[k], share);
    }
    pairs_.push_back(pair);
  }
}

void Comparison::align(Time span_ns, bool by_attitude) {
  double count = 0;
  double rise_m = 0;
  Planar mean_estimate;
  Planar mean_reference;
  Planar product;
  Planar twists;
  alignment_.reset();
  const Time first_ns = pairs().empty() ? 0 : pairs_[0].reference.time_ns;
  for (const Pair& pair : pairs()) {  // Welford's running covariance
    if (pair.reference.time_ns - first_ns > span_ns) break;
    const Planar estimate = planar(pair.estimate.p_world_imu_m);
    const Planar offset = planar(pair.reference.p_frame_body_m) - mean_reference;
    mean_reference += offset / ++count;
    mean_estimate += (estimate - mean_estimate) / count;
    product += (estimate - mean_estimate) * std::conj(offset);
    rise_m += (pair.error_m()[2] - rise_m) / count;
    twists += twist(pair.estimate.q_world_imu, pair.reference.q_frame_body);
  }
  if (by_attitude && std::isfinite(std::abs(twists))) product = twists;
  alignment_ = {mean_reference, mean_estimate, std::polar(1.0, std::arg(product)),
                std::polar(1.0, std::arg(product) / 2), rise_m};
}

Comparison::Pair Comparison::aligned(Pair pair) const {
  if (!alignment_) return pair;
  const auto& [from, to, turn, half_turn, rise_m] = *alignment_;
  auto& [time_ns, p, q, v, resets] = pair.reference;
  const Planar place = to + turn * (planar(p) - from);
  const Planar speed = turn * planar(v);
  const Planar xy = half_turn * Planar(q[0], q[1]);
  const Planar wz = half_turn * Planar(q[3], q[2]);
  p = {place.real(), place.imag(), p[2] + rise_m};
  v = {speed.real(), speed.imag(), v[2]};
  q = {xy.real(), xy.imag(), wz.imag(), wz.real()};
  return pair;
}

}  // namespace tb
