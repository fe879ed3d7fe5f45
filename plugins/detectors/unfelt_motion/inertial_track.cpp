#include "inertial_track.hpp"

namespace tb::unfelt {
namespace {

constexpr Time kMemoryNs = 7'000'000'000;
constexpr double kFollowingS = 3;
constexpr Time kMarkSpacingNs = 19'000'000;
constexpr Time kSampleSpacingNs = 90'000'000;
constexpr Time kLongestImuGapNs = 300'000'000;
constexpr Time kLongestGapNs = 1'200'000'000;
// From one position to the next, a larger change of velocity is a jump, which other tests look for.
constexpr double kJumpMps = 4;
constexpr double kJumpSigmas = 4;

}  // namespace

void InertialTrack::add(const Inertial& imu, const Estimate& estimate) {
  const Time step_ns = estimate.time_ns - std::exchange(now_.time_ns, estimate.time_ns);
  if (imu.time_ns != estimate.time_ns || step_ns <= 0 || step_ns > kLongestImuGapNs) return clear();
  const double dt_s = to_seconds(step_ns);
  follow(imu, estimate, dt_s);
  const Vector3 force_mps2 =
      quaternion(pose_.q_world_imu) * (vector(imu.accel_mps2) - vector(pose_.accel_bias_mps2));
  const Vector3 gain_mps = dt_s * (force_mps2 - Vector3(0, 0, kGravity));
  now_.p_m = triple(vector(now_.p_m) + dt_s * (vector(now_.v_mps) + gain_mps / 2));
  now_.v_mps = triple(vector(now_.v_mps) + gain_mps);
  now_.noise_m2ps2 += imu.accel_noise * imu.accel_noise * dt_s;
  if (marks_.empty() || now_.time_ns - marks_.back().time_ns >= kMarkSpacingNs)
    marks_.push_back(now_);
  while (marks_.front().time_ns < now_.time_ns - kMemoryNs) marks_.pop_front();
}

// A young filter's corrections are large and mostly right, so they are followed more closely.
void InertialTrack::follow(const Inertial& imu, const Estimate& estimate, double dt_s) {
  if (marks_.empty()) catch_up();
  const double share = dt_s / (dt_s + std::min(pose_.age_s / 4, kFollowingS));
  pose_.age_s += dt_s;
  const auto blend = [&](Triple& own, const Triple& its) {
    own = triple(vector(own) + share * (vector(its) - vector(own)));
  };
  blend(pose_.gyro_bias_radps, estimate.gyro_bias_radps);
  blend(pose_.accel_bias_mps2, estimate.accel_bias_mps2);
  const Vector3 rate_radps =
      (vector(imu.gyro_radps) + vector(std::exchange(pose_.gyro_radps, imu.gyro_radps))) / 2;
  const Quaternion turned =
      quaternion(pose_.q_world_imu) * exp_so3(dt_s * (rate_radps - vector(pose_.gyro_bias_radps)));
  const Quaternion target = quaternion(estimate.q_world_imu);
  const double side = turned.dot(target) < 0 ? -1 : 1;
  pose_.q_world_imu =
      xyzw(Quaternion((1 - share) * turned.coeffs() + side * share * target.coeffs()).normalized());
}

Felt InertialTrack::at(Time time_ns) const {
  std::size_t i = marks_.size() - 1;
  while (i > 0 && marks_[i].time_ns > time_ns) --i;
  Felt felt = marks_[i];
  const Felt& next = i + 1 < marks_.size() ? marks_[i + 1] : now_;
  const double dt_s = to_seconds(time_ns - felt.time_ns);
  const double share = next.time_ns > felt.time_ns
                           ? std::min(dt_s / to_seconds(next.time_ns - felt.time_ns), 1.0)
                           : 0;
  const Vector3 gain_mps = share * (vector(next.v_mps) - vector(felt.v_mps));
  felt.time_ns = time_ns;
  felt.p_m = triple(vector(felt.p_m) + dt_s * (vector(felt.v_mps) + gain_mps / 2));
  felt.v_mps = triple(vector(felt.v_mps) + gain_mps);
  return felt;
}

bool GapTrack::add(const Innovation& innovation, const InertialTrack& inertial) {
  const Time last_ns = samples_.empty() ? kNever : samples_.back().felt.time_ns;
  const bool is_position = (innovation.axes() & kPosition) != 0;
  if (innovation.time_ns - last_ns < (is_position ? kSampleSpacingNs : 1)) return false;
  if (innovation.time_ns - last_ns > kLongestGapNs || !inertial.covers(last_ns)) samples_.clear();
  if (!inertial.covers(innovation.time_ns)) return false;

  Vector3 measured = Vector3::Zero();
  Vector3 given = Vector3::Zero();
  double variance = 0;
  for (std::size_t row = 0; row < innovation.rows; ++row) {
    const int i = std::countr_zero(innovation.row_axes[row]) % 3;
    measured[i] = innovation.measured[row];
    given[i] = 1;
    variance += innovation.noise_variance[row];
  }
  const Vector3 step = measured - vector(std::exchange(measured_, triple(measured)));
  Sample sample{{}, {}, inertial.at(innovation.time_ns)};
  if (!samples_.empty()) {
    const Sample& last = samples_.back();
    const double dt_s = to_seconds(innovation.time_ns - last_ns);
    const Vector3 gap_mps =
        given.cwiseProduct(is_position ? Vector3((about_z(-innovation.frame_yaw_rad) * step -
                                                  vector(sample.felt.p_m) + vector(last.felt.p_m)) /
                                                 dt_s)
                                       : Vector3(measured - vector(sample.felt.v_mps)));
    const Vector3 before_mps = vector(std::exchange(gap_mps_, triple(gap_mps)));
    if (samples_.size() > 1) sample.gap_change_mps = triple(gap_mps - before_mps);
    const double leap_mps = vector(sample.gap_change_mps).norm();
    sample.gap_m = triple(vector(last.gap_m) + dt_s * gap_mps);
    if (is_position && !(leap_mps < kJumpMps + (kJumpSigmas * std::sqrt(variance) / dt_s)))
      samples_.clear();
  }
  samples_.push_back(sample);
  while (samples_.front().felt.time_ns < innovation.time_ns - kMemoryNs) samples_.pop_front();
  return true;
}

std::optional<Change> GapTrack::change(double span_s) const {
  const auto seconds = [&](std::size_t from, std::size_t to) {
    return to_seconds(samples_[to].felt.time_ns - samples_[from].felt.time_ns);
  };
  const std::size_t last = samples_.size() - 1;
  std::size_t middle = last;
  while (middle > 0 && seconds(middle, last) < 0.9 * span_s) --middle;
  const std::size_t count = last - middle;
  if (count > middle || count == 0) return {};

  const auto of = [&](const auto& integral) -> Vector3 {
    const auto mean = [&](std::size_t from, std::size_t to) -> Vector3 {
      return (vector(integral(samples_[to])) - vector(integral(samples_[from]))) /
             seconds(from, to);
    };
    return mean(middle, last) - mean(middle - count, middle);
  };
  double felt_path_mps = 0;
  double sensed_path_mps = 0;
  for (std::size_t i = middle - count + 1; i <= last; ++i) {
    const Vector3 felt_mps = vector(samples_[i].felt.v_mps) - vector(samples_[i - 1].felt.v_mps);
    felt_path_mps += felt_mps.norm();
    sensed_path_mps += (felt_mps + vector(samples_[i].gap_change_mps)).norm();
  }
  return Change{samples_[middle].felt.time_ns,
                seconds(middle - count, last) / 2,
                count,
                of([](const Sample& it) { return it.gap_m; }),
                of([](const Sample& it) { return it.felt.p_m; }).norm(),
                std::min(felt_path_mps, sensed_path_mps) / 2,
                (samples_[last].felt.noise_m2ps2 - samples_[middle - count].felt.noise_m2ps2) / 3};
}

}  // namespace tb::unfelt
