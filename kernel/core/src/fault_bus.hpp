#pragma once

#include <bit>
#include <deque>
#include <functional>
#include <tb/bus.hpp>

namespace tb::kernel {

/// When alarms become a fault, and when it ends.
struct Persistence {
  int confirm = 1;      ///< Alarms in a row,
  Time confirm_ns = 0;  ///< over at least this long.
  Time recover_ns = 0;  ///< Quiet results for this long.
};

/// Turns detectors' reports into the health of each sensor, and into faults raised and cleared.
///
/// A test that alarms makes its suspects *suspect*, and once confirmed, *failed*. When it falls
/// quiet they are *recovering*, and another alarm fails them at once. Only quiet results end that:
/// time alone never clears a fault.
class FaultBus {
 public:
  static constexpr std::size_t kMostSensors = 64;

  struct Listeners {
    std::function<void(const TestResult&)> result;
    std::function<void(const HealthChange&)> health;
    std::function<void(const FaultEvent&)> fault;
  };

  explicit FaultBus(Listeners listeners) : listeners_(std::move(listeners)) {}

  /// 0 if there are too many sensors.
  std::uint64_t sensor_bit(const std::string& name);
  [[nodiscard]] std::string names_of(std::uint64_t sensors) const;

  std::size_t add_detector(const std::string& name, Persistence persistence,
                           double threshold_scale = 1);
  void report(std::size_t detector, const tb_report& report, Time now_ns);

  [[nodiscard]] const tb_health& health(std::uint64_t sensor_bit) const {
    return health_[static_cast<std::size_t>(std::countr_zero(sensor_bit))];
  }
  [[nodiscard]] const char* alarm(std::uint64_t sensor_bit, std::uint32_t index) const;

 private:
  struct Test {
    const tb_channel* subject;
    TestResult result;
    std::uint64_t suspects = 0;
    Axes axes = 0;
    int alarms = 0;  ///< In a row.
    bool confirmed = false;
    Time since_ns = 0;  ///< Alarming, or quiet.
    Time onset_ns = 0;

    [[nodiscard]] std::uint32_t state() const;
  };
  struct Detector {
    std::string name;
    Persistence persistence;
    double threshold_scale;
    std::vector<Test*> tests{};
  };

  Test& test_for(Detector& detector, const tb_report& report);
  /// Whether a confirmed test has narrowed these suspects down.
  [[nodiscard]] bool is_narrowed(std::uint64_t suspects) const;
  void update_health(Time now_ns);
  void update_faults(Time now_ns);

  Listeners listeners_;
  std::vector<std::string> sensors_;
  std::vector<Detector> detectors_;
  std::deque<Test> tests_;
  std::vector<FaultEvent> standing_;
  std::array<tb_health, kMostSensors + 1> health_{};  ///< The last is that of no sensor.
};

}  // namespace tb::kernel
