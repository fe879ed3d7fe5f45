#pragma once

#include <tb/archive.hpp>
#include <tb/message.hpp>

namespace tb::eskf {

/// Chooses among an estimator's IMUs. It stays with one until that is rejected or falls silent and
/// another is sound. All that it knows comes from the samples and their verdicts, so a replay
/// chooses as the first pass did.
class ImuSelector {
 public:
  enum class Use : std::uint8_t { kSkip, kUse, kTakeOver };

  void add(const Channel& channel) {
    if (std::ranges::count(channels_, &channel) > 0) return;
    channels_.push_back(&channel);
    lanes_.emplace_back();
  }
  [[nodiscard]] const std::vector<const Channel*>& channels() const { return channels_; }

  /// What to do with this sample. An IMU has fallen silent if another speaks alone for
  /// `patience_ns`.
  Use judge(const Channel& channel, Time time_ns, bool rejected, Time patience_ns) {
    const auto index =
        static_cast<std::size_t>(std::ranges::find(channels_, &channel) - channels_.begin());
    Lane& lane = lanes_[index];
    lane.rejected = rejected;
    if (index == current_) {
      for (Lane& other : lanes_) other.alone = 0;
      return Use::kUse;
    }
    if (lane.alone++ == 0) lane.alone_since_ns = time_ns;
    const bool silent =
        lane.alone > kLeastSamplesAlone && time_ns - lane.alone_since_ns > patience_ns;
    if (!silent && (rejected || !lanes_[current_].rejected)) return Use::kSkip;
    current_ = index;
    return Use::kTakeOver;
  }

  void state(Archive& archive) { archive(lanes_, current_); }

 private:
  static constexpr int kLeastSamplesAlone = 5;

  struct Lane {
    Time alone_since_ns = 0;
    int alone = 0;  ///< Samples since the last from the IMU in use.
    bool rejected = false;
  };

  std::vector<const Channel*> channels_;
  std::vector<Lane> lanes_;
  std::size_t current_ = 0;
};

}  // namespace tb::eskf
