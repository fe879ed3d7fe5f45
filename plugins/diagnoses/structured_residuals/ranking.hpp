#pragma once

#include "evidence.hpp"

namespace tb::diagnosis {

/// Explains one alarm. It scores every part that the alarm rests on:
///   score = log prior + sum over the tests that rest on the part of log(likelihood ratio)
/// A part that beats all others by `margin` is convicted. Otherwise the best are a tie.
class Ranking {
 public:
  struct Settings {
    double margin;
    /// The log of the share of a position's faults in which its velocity lies too.
    double log_together_level;
    double log_together_vertical;
    double log_common_cause;  ///< Of the share that strikes all twins at once.
  };

  Ranking(const Incidence& incidence, const Settings& settings)
      : incidence_(&incidence), evidence_(incidence), settings_(settings) {
    probation_ends_ns_.fill(kNever);
  }

  /// Once for each state of the tests, before `explain`, with the faults of the last round.
  void prepare(FaultRecords before);
  /// Fills in the suspects. `found` are the faults so far, and `before` those of the last round: a
  /// finding is given up only for one that is clearly better.
  tb_fault explain(const TestRecord& alarm, FaultRecords found, FaultRecords before);

  void state(Archive& archive) { archive(evidence_, leading_since_ns_, probation_ends_ns_); }

 private:
  struct Hypothesis {
    tb_part part;
    double score;
  };

  void propose_parts_of(std::uint64_t sensor, const TestRecord& alarm);
  void propose_common_causes(FaultRecords found);
  [[nodiscard]] double loyalty(const tb_part& part, FaultRecords before) const;
  [[nodiscard]] double best_rival_score() const;
  [[nodiscard]] const Hypothesis* rival_on_probation(const TestRecord& alarm) const;
  [[nodiscard]] tb_fault down_to(double score) const;

  const Incidence* incidence_;
  Evidence evidence_;
  Settings settings_;
  std::vector<Hypothesis> hypotheses_;
  std::vector<Time> leading_since_ns_;  ///< By test: since when one part has best explained it.
  std::array<Time, 64> probation_ends_ns_{};  ///< By sensor.
};

}  // namespace tb::diagnosis
