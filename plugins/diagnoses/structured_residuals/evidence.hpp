#pragma once

#include <tb/archive.hpp>

#include "incidence.hpp"

namespace tb::diagnosis {

/// Adds up what all the open tests say for a fault in one part.
class Evidence {
 public:
  explicit Evidence(const Incidence& incidence) : incidence_(&incidence) {}

  /// A transient test has fallen quiet again by the time that a drift shows, so this keeps what
  /// every test said at the onset of each new alarm.
  void remember_onsets();

  /// The log-likelihood ratio, if a fault in `part` is what began `alarm`.
  [[nodiscard]] double log_ratio(const tb_part& part, const TestRecord& alarm) const;

  void state(Archive& archive) { archive(at_onset_); }

 private:
  [[nodiscard]] const TestRecord& measuring(const tb_part& part, const TestRecord& alarm) const;
  [[nodiscard]] double of_alarm(const TestRecord& test, const tb_part& part,
                                const TestRecord& alarm) const;
  [[nodiscard]] double of_other(const TestRecord& test, const tb_part& part,
                                const TestRecord& alarm, const TestRecord& measure) const;
  [[nodiscard]] bool bears_on(const TestRecord& test, const tb_part& part,
                              const TestRecord& alarm) const;
  [[nodiscard]] double at_onset(const TestRecord& alarm, const TestRecord& test) const {
    return at_onset_[incidence_->index_of(alarm)][incidence_->index_of(test)];
  }

  const Incidence* incidence_;
  /// By alarm and test: a log-likelihood ratio if the test is transient, and otherwise its level.
  std::vector<std::vector<float>> at_onset_;
};

}  // namespace tb::diagnosis
