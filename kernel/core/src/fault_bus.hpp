#pragma once

#include <deque>

#include "fault_ledger.hpp"

namespace tb::kernel {

/// When alarms become a fault, and when it ends.
struct Persistence {
  int confirm = 1;      ///< Alarms in a row,
  Time confirm_ns = 0;  ///< over at least this long.
  Time recover_ns = 0;  ///< Quiet results for this long.
};

/// Debounces detectors' reports, and turns them into fault records.
///
/// A test that alarms is *suspect*, and once confirmed, *failed*. When it falls quiet it is
/// *recovering*, and another alarm fails it at once. Only quiet results end that: time alone never
/// clears a fault. Each such test is a fault of the suspects that it reports, except that a
/// diagnosis, if there is one, says what the confirmed ones mean.
class FaultBus : public FaultLedger {
 public:
  struct Listeners {
    std::function<void(const TestResult&)> result;
    std::function<void(const HealthChange&)> health;
    std::function<void(const FaultEvent&)> fault;
    std::function<void(const TestEvidence&)> evidence;
  };

  explicit FaultBus(const Listeners& listeners)
      : FaultLedger(listeners.health, listeners.fault), listeners_(listeners) {}

  std::size_t add_detector(const std::string& name, Persistence persistence,
                           double threshold_scale = 1, bool supporting = false) {
    detectors_.push_back({name, persistence, threshold_scale, supporting});
    return detectors_.size() - 1;
  }
  /// False if there is one already.
  bool add_diagnosis() { return !std::exchange(diagnosed_, true); }

  /// `basis` is null if the detector gave none.
  void report(std::size_t detector, const tb_report& report, const tb_basis* basis, Time now_ns);
  /// False if one of them is malformed.
  bool conclude(std::span<const tb_fault> found, Time now_ns);

  [[nodiscard]] const char* alarm(std::uint64_t sensor_bit, std::uint32_t index) const;

 private:
  struct Test {
    const tb_channel* subject;
    TestResult result;
    std::uint64_t suspects = 0;
    Axes axes = 0;
    int alarms = 0;  ///< In a row.
    bool confirmed = false;
    bool supporting = false;
    bool shared = false;  ///< Its basis has more to it than one part.
    Time since_ns = 0;    ///< Alarming, or quiet.
    Time onset_ns = 0;

    [[nodiscard]] std::uint32_t state() const;
  };
  struct Detector {
    std::string name;
    Persistence persistence;
    double threshold_scale;
    bool supporting;
    std::vector<Test*> tests{};
  };

  Test& test_for(Detector& detector, const tb_report& report);
  /// Whether a confirmed test has narrowed these suspects down.
  [[nodiscard]] bool is_narrowed(std::uint64_t suspects) const;
  void update_records(Time now_ns);

  Listeners listeners_;
  std::vector<Detector> detectors_;
  std::deque<Test> tests_;
  bool diagnosed_ = false;
  std::vector<tb_fault> diagnosis_;
  std::vector<Entry> entries_;
};

}  // namespace tb::kernel
