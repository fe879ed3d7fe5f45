#pragma once

#include <functional>
#include <tb/bus.hpp>
#include <utility>

namespace tb::kernel {

/// Holds the fault records, and keeps two views of them: each sensor's health, and the list of
/// faults raised and cleared.
class FaultLedger {
 public:
  static constexpr std::size_t kMostSensors = 64;

  struct Entry {
    tb_fault fault;
    const TestResult* lead;
  };

  FaultLedger(std::function<void(const HealthChange&)> on_health,
              std::function<void(const FaultEvent&)> on_fault)
      : on_health_(std::move(on_health)), on_fault_(std::move(on_fault)) {}

  /// 0 if there are too many sensors.
  std::uint64_t sensor_bit(const std::string& name);
  [[nodiscard]] std::string names_of(std::uint64_t sensors) const;

  /// These are now all the faults.
  void replace(std::span<const Entry> entries, Time now_ns);

  [[nodiscard]] FaultRecords faults() const { return {faults_.data(), faults_.size()}; }
  [[nodiscard]] const tb_health& health(std::uint64_t sensor_bit) const {
    return health_[static_cast<std::size_t>(std::countr_zero(sensor_bit))];
  }

 private:
  [[nodiscard]] tb_health view_of(std::uint64_t sensor_bit, Time now_ns) const;
  void clear_ended(Time now_ns);
  void raise(const Entry& entry, Time now_ns);

  std::function<void(const HealthChange&)> on_health_;
  std::function<void(const FaultEvent&)> on_fault_;
  std::vector<std::string> sensors_;
  std::vector<tb_fault> faults_;
  std::vector<FaultEvent> raised_;                    ///< One for each set of suspects.
  std::array<tb_health, kMostSensors + 1> health_{};  ///< The last is that of no sensor.
};

}  // namespace tb::kernel
