#pragma once

#include <tb/guard.hpp>
#include <tb/message.hpp>

// What the fault bus publishes. Each `time_ns` is the moment of the decision.

namespace tb {

/// Names of instances and channels are short enough to fit.
using Name = Text<96>;

inline constexpr std::array<const char*, 4> kHealthNames{"healthy", "suspect", "failed",
                                                         "recovering"};

/// On `bus.tests`: every result of every test.
struct TestResult {
  Time time_ns = 0;
  double statistic = 0;
  double threshold = 0;
  std::uint32_t test = 0;  ///< Numbers the combinations of detector, subject and kind.
  Name detector{};
  Name subject{};
  Text<32> kind{};

  static constexpr const char* kType = "test_result";
  static void describe(Fields<TestResult>& f) {
    f.add("test", &TestResult::test);
    f.add("detector", &TestResult::detector);
    f.add("subject", &TestResult::subject);
    f.add("kind", &TestResult::kind);
    f.add("statistic", &TestResult::statistic);
    f.add("threshold", &TestResult::threshold);
  }
};

/// On `bus.evidence`: every result, with what it means.
struct TestEvidence {
  Time time_ns = 0;
  Time onset_ns = 0;   ///< The earliest of this run of alarms.
  Time moment_ns = 0;  ///< The onset in this result alone.
  double statistic = 0;
  double threshold = 0;
  std::uint64_t suspects = 0;  ///< As the detector reported them.
  Axes axes = 0;
  std::uint32_t test = 0;            ///< As in `TestResult`.
  std::uint32_t state = TB_HEALTHY;  ///< Of the test, after debouncing.
  std::uint32_t subject = 0;         ///< The index of its channel.
  tb_basis basis{};                  ///< With no parts if the detector gave none.

  static constexpr const char* kType = "test_evidence";
  static void describe(Fields<TestEvidence>& f) {
    f.add("test", &TestEvidence::test);
    f.add("state", &TestEvidence::state);
    f.add("statistic", &TestEvidence::statistic);
    f.add("threshold", &TestEvidence::threshold);
    f.add("suspects", &TestEvidence::suspects);
    f.add("axes", &TestEvidence::axes);
    f.add_time("onset", &TestEvidence::onset_ns);
  }
};

/// On `bus.health`: a sensor has changed state.
struct HealthChange {
  Time time_ns = 0;
  Name sensor{};
  std::uint32_t state = TB_HEALTHY;
  Axes axes = 0;

  static constexpr const char* kType = "health";
  static void describe(Fields<HealthChange>& f) {
    f.add("sensor", &HealthChange::sensor);
    f.add("state", &HealthChange::state);
    f.add("axes", &HealthChange::axes);
  }
};

/// On `bus.faults`: a fault was raised or cleared.
struct FaultEvent {
  Time time_ns = 0;
  Time onset_ns = 0;
  std::uint64_t suspects = 0;
  double statistic = 0;
  double threshold = 0;
  std::uint32_t raised = 0;
  Axes axes = 0;
  Text<256> sensors{};  ///< The suspects' names, joined by `|`.
  Name detector{};
  Text<32> kind{};

  static constexpr const char* kType = "fault";
  static void describe(Fields<FaultEvent>& f) {
    f.add("raised", &FaultEvent::raised);
    f.add("sensor", &FaultEvent::sensors);
    f.add("suspects", &FaultEvent::suspects);
    f.add("kind", &FaultEvent::kind);
    f.add("axes", &FaultEvent::axes);
    f.add("detector", &FaultEvent::detector);
    f.add("statistic", &FaultEvent::statistic);
    f.add("threshold", &FaultEvent::threshold);
    f.add_time("onset", &FaultEvent::onset_ns);
  }
};

/// On `bus.actions`: what a mitigation did.
struct Action {
  Time time_ns = 0;
  std::uint64_t suspects = 0;
  Text<256> sensors{};
  Name mitigation{};
  Name action{};

  static constexpr const char* kType = "action";
  static void describe(Fields<Action>& f) {
    f.add("sensor", &Action::sensors);
    f.add("suspects", &Action::suspects);
    f.add("mitigation", &Action::mitigation);
    f.add("action", &Action::action);
  }
};

}  // namespace tb
