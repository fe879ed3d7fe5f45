#pragma once

#include <tb/bus.hpp>
#include <utility>

namespace tb::diagnosis {

/// What one test rests on, what it says now, and what it said lately.
struct TestRecord {
  /// What it said of half a second.
  struct Peak {
    float level = 0;
    float blind_mps = 0;
    std::array<float, 3> rate_mps{};
  };

  /// `its_basis` is that of the evidence, with any default filled in.
  void add(const TestEvidence& evidence, const tb_basis& its_basis, std::uint64_t fused);

  [[nodiscard]] bool has(std::uint32_t flag) const { return (basis.flags & flag) != 0; }
  [[nodiscard]] bool is_confirmed() const { return state >= TB_FAILED_SENSOR; }
  [[nodiscard]] std::span<const tb_part> parts() const { return {basis.parts, basis.part_count}; }
  /// Whether it needs no other sensor to tell that one has failed.
  [[nodiscard]] bool is_self_test() const;
  /// Whether it has run lately enough for its silence to mean something.
  [[nodiscard]] bool is_running(Time now_ns) const;
  [[nodiscard]] double speed_mps() const {
    return std::hypot(basis.rate_mps[0], basis.rate_mps[1], basis.rate_mps[2]);
  }
  /// Whether the disagreement keeps speeding up, so that it never was one step in velocity.
  [[nodiscard]] bool accelerates() const { return accelerates_; }
  /// Calls `visit` with each peak of that time that it still has.
  template <class Visit>
  void for_each_peak(Time from_ns, Time to_ns, Visit visit) const {
    const Time last = std::min(to_ns / kBinNs, newest_bin_);
    for (Time bin = std::max(from_ns / kBinNs, newest_bin_ - Time{kBins} + 1); bin <= last; ++bin)
      visit(peaks_[static_cast<std::size_t>(bin) % kBins]);
  }

  tb_basis basis{};                 ///< While it is confirmed, that of its alarms.
  std::uint64_t fused_sensors = 0;  ///< Behind the prediction, if it rests on one.
  std::uint32_t state = TB_HEALTHY;
  double level = 0;  ///< The statistic over the threshold, less any lone outlier.
  /// The onset and the rate of its alarm, as they were when it was confirmed.
  Time judged_onset_ns = 0;
  Triple judged_rate_mps{};
  Time onset_ns = 0;
  Time confirmed_ns = 0;
  Time alarmed_ns = kNever;  ///< When it was last confirmed.
  Time running_since_ns = 0;

 private:
  static constexpr std::size_t kBins = 128;
  static constexpr Time kBinNs = 500'000'000;

  void note_peak(Time time_ns, const tb_basis& its_basis);

  Time heard_ns_ = kNever;
  double ratio_ = 0;
  double first_speed_mps_ = 0;
  bool accelerates_ = false;
  Time newest_bin_ = kNever / kBinNs;
  std::array<Peak, kBins> peaks_{};
};

}  // namespace tb::diagnosis
