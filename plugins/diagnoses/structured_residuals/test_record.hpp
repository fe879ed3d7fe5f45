#pragma once

#include <tb/bus.hpp>
#include <utility>

namespace tb::diagnosis {

/// What one test rests on, what it says now, and what it said lately.
struct TestRecord {
  /// `basis` is that of the evidence, with any default filled in.
  void add(const TestEvidence& evidence, const tb_basis& its_basis);

  [[nodiscard]] bool has(std::uint32_t flag) const { return (basis.flags & flag) != 0; }
  [[nodiscard]] bool is_confirmed() const { return state >= TB_FAILED_SENSOR; }
  [[nodiscard]] std::span<const tb_part> parts() const { return {basis.parts, basis.part_count}; }
  /// Whether it needs no other sensor to tell that one has failed.
  [[nodiscard]] bool is_self_test() const;
  /// Whether it has run lately enough for its silence to mean something.
  [[nodiscard]] bool is_running(Time now_ns) const;
  [[nodiscard]] double peak_since(Time from_ns) const;

  tb_basis basis{};                 ///< While it is confirmed, that of its alarms.
  std::uint64_t fused_sensors = 0;  ///< Behind the prediction, if it rests on one.
  std::uint32_t state = TB_HEALTHY;
  double level = 0;  ///< The statistic over the threshold, less any lone outlier.
  Time onset_ns = 0;
  Time confirmed_ns = 0;
  Time running_since_ns = 0;

 private:
  static constexpr std::size_t kBins = 128;

  Time heard_ns_ = kNever;
  double ratio_ = 0;
  std::array<float, kBins> peaks_{};  ///< Of the level, by the half second.
};

}  // namespace tb::diagnosis
