#pragma once

#include <tb/archive.hpp>
#include <tb/sensor.hpp>
#include <tuple>

namespace tb::eskf {

/// Chooses among an estimator's IMUs. It stays with one until that is rejected or falls silent, and
/// then takes the quietest that is sound. It may go back to the first. All that it knows comes from
/// the samples and their verdicts, so a replay chooses as the first pass did.
class ImuSelector {
 public:
  enum class Use : std::uint8_t { kSkip, kUse, kTakeOver };

  /// It goes back to the first IMU once that has been sound for `return_ns`; with 0, never.
  explicit ImuSelector(Time return_ns) : return_ns_(return_ns) {}

  void add(const Channel& channel) {
    if (std::ranges::count(channels_, &channel) > 0) return;
    channels_.push_back(&channel);
    lanes_.emplace_back();
  }
  [[nodiscard]] const std::vector<const Channel*>& channels() const { return channels_; }

  /// What to do with this sample. An IMU has fallen silent if another speaks alone for
  /// `patience_ns`.
  Use judge(const Channel& channel, const Inertial& imu, const tb_verdict& verdict, bool rejected,
            Time patience_ns) {
    const auto index =
        static_cast<std::size_t>(std::ranges::find(channels_, &channel) - channels_.begin());
    Lane& lane = lanes_[index];
    if (rejected || verdict.noise_scale > 1 || imu.time_ns - lane.time_ns > 4 * patience_ns)
      lane.sound_since_ns = imu.time_ns;
    lane.slow = imu.time_ns - std::exchange(lane.time_ns, imu.time_ns) > patience_ns;
    lane.rejected = rejected;
    lane.accel_noise += kNoiseWeight * (imu.accel_noise - lane.accel_noise);
    if (index == current_) {
      for (Lane& other : lanes_) other.alone = 0;
      return Use::kUse;
    }
    if (lane.alone++ == 0) lane.alone_since_ns = imu.time_ns;
    const bool silent =
        lane.alone > kLeastSamplesAlone && imu.time_ns - lane.alone_since_ns > patience_ns;
    // One that is too slow to navigate on is better than none, and worse than a failed one.
    const bool needed = silent || (!rejected && !lane.slow && lanes_[current_].rejected);
    const bool is_back =
        index == 0 && return_ns_ > 0 && imu.time_ns - lane.sound_since_ns > return_ns_;
    if (!is_back && (!needed || has_a_better(lane, patience_ns))) return Use::kSkip;
    current_ = index;
    return Use::kTakeOver;
  }

  void state(Archive& archive) { archive(lanes_, current_); }

 private:
  static constexpr int kLeastSamplesAlone = 5;
  static constexpr double kNoiseWeight = 0.02;

  struct Lane {
    Time time_ns = kNever;
    Time sound_since_ns = 0;
    Time alone_since_ns = 0;
    double accel_noise = 0;
    int alone = 0;  ///< Samples since the last from the IMU in use.
    bool rejected = false;
    bool slow = false;
  };

  [[nodiscard]] bool has_a_better(const Lane& lane, Time patience_ns) const {
    return std::ranges::any_of(lanes_, [&](const Lane& other) {
      return &other != &lanes_[current_] && lane.time_ns - other.time_ns < patience_ns &&
             std::tuple(other.slow, other.rejected, other.accel_noise) <
                 std::tuple(lane.slow, lane.rejected, lane.accel_noise);
    });
  }

  Time return_ns_;
  std::vector<const Channel*> channels_;
  std::vector<Lane> lanes_;
  std::size_t current_ = 0;
};

}  // namespace tb::eskf
