#include "time_offset.hpp"

namespace tb {
namespace {

constexpr Time kShortestTurnNs = 95'000'000;
constexpr Time kLongestTurnNs = 500'000'000;
constexpr Time kLongestGyroGapNs = 60'000'000;
constexpr std::size_t kStepsKept = 300;
constexpr double kMemoryTurns = 300;
// A turn that no offset brings this close is a jump of the attitude.
constexpr double kOutlierRadps = 0.5;
// Keeps the noise of a vehicle at rest from choosing an offset.
constexpr double kScatterFloor = 1e-4;
// Another offset must fit this much better, with this log-likelihood ratio behind it.
constexpr double kBetterFit = 1.5;
constexpr double kEvidence = 30;
constexpr Time kLeastChangeNs = 15'000'000;

}  // namespace

void TimeOffset::add_gyro(Time time_ns, const Vector3& rate_radps) {
  if (time_ns <= gyro_ns_ || !rate_radps.allFinite()) return;
  if (time_ns - gyro_ns_ > kLongestGyroGapNs) {
    angles_rad_.clear();
    first_ns_ = gyro_ns_ = time_ns;
  }
  const Vector3 mean_radps = (std::exchange(rate_radps_, rate_radps) + rate_radps) / 2;
  const auto next_ns = [&] { return first_ns_ + (kStepNs * std::ssize(angles_rad_)); };
  while (next_ns() <= time_ns)
    angles_rad_.push_back(triple(integral_rad_ + mean_radps * to_seconds(next_ns() - gyro_ns_)));
  integral_rad_ += mean_radps * to_seconds(time_ns - std::exchange(gyro_ns_, time_ns));
  for (; angles_rad_.size() > kStepsKept; first_ns_ += kStepNs) angles_rad_.pop_front();

  constexpr Time kReachNs = kReach * kStepNs;
  for (; !waiting_.empty() && waiting_.front().to_ns + kReachNs < next_ns() - kStepNs;
       waiting_.pop_front()) {
    if (waiting_.front().from_ns - kReachNs >= first_ns_) score(waiting_.front());
  }
}

void TimeOffset::add_attitude(Time stamp_ns, const Quaternion& q_frame_imu) {
  if (stamp_ns - mark_ns_ < kShortestTurnNs) return;
  if (stamp_ns - mark_ns_ <= kLongestTurnNs)
    waiting_.push_back(
        {mark_ns_, stamp_ns, triple(log_so3(q_frame_mark_.conjugate() * q_frame_imu))});
  if (waiting_.size() > kStepsKept) waiting_.pop_front();  // the gyro is silent
  mark_ns_ = stamp_ns;
  q_frame_mark_ = q_frame_imu;
}

Vector3 TimeOffset::angle_rad(Time time_ns) const {
  const auto index = static_cast<std::size_t>((time_ns - first_ns_) / kStepNs);
  const double share = to_seconds((time_ns - first_ns_) % kStepNs) / to_seconds(kStepNs);
  return (1 - share) * vector(angles_rad_[index]) + share * vector(angles_rad_[index + 1]);
}

void TimeOffset::score(const Turn& turn) {
  std::array<Vector3, std::tuple_size_v<decltype(candidates_)>> errors_radps;
  bool explained = false;
  for (std::size_t i = 0; i < errors_radps.size(); ++i) {
    const Time delay_ns = (static_cast<Time>(i) - kReach) * kStepNs;
    errors_radps[i] = (angle_rad(turn.to_ns - delay_ns) - angle_rad(turn.from_ns - delay_ns) -
                       vector(turn.angle_rad)) /
                      to_seconds(turn.to_ns - turn.from_ns);
    explained |= errors_radps[i].squaredNorm() < kOutlierRadps * kOutlierRadps;
  }
  if (!explained) return;
  constexpr double kKept = 1 - (1 / kMemoryTurns);
  count_ = (kKept * count_) + 1;
  for (std::size_t i = 0; i < errors_radps.size(); ++i) {
    Candidate& it = candidates_[i];
    it.sum_radps = kKept * it.sum_radps + errors_radps[i];
    it.square_sum = (kKept * it.square_sum) + errors_radps[i].squaredNorm();
  }
  choose();
}

double TimeOffset::scatter(int index) const {
  const Candidate& it = candidates_[static_cast<std::size_t>(index)];
  return (it.square_sum / count_) - (it.sum_radps / count_).squaredNorm() + kScatterFloor;
}

void TimeOffset::choose() {
  int best = 0;
  for (int i = 1; i <= 2 * kReach; ++i) {
    if (scatter(i) < scatter(best)) best = i;
  }
  if (best == 0 || best == 2 * kReach) return;  // the minimum is beyond reach
  const auto held = static_cast<int>(std::lround(to_seconds(delay_ns_) / to_seconds(kStepNs)));
  const double ratio = scatter(kReach + held) / scatter(best);
  if (ratio < kBetterFit || count_ * std::log(ratio) < kEvidence) return;

  const double before = scatter(best - 1) - scatter(best);
  const double after = scatter(best + 1) - scatter(best);
  const double vertex = best - kReach + ((before - after) / (2 * (before + after)));
  const Time found_ns = from_seconds(vertex * to_seconds(kStepNs));
  if (std::abs(found_ns - delay_ns_) >= kLeastChangeNs) delay_ns_ = found_ns;
}

}  // namespace tb
