#pragma once

#include "known_faults.hpp"

namespace tb::scores {

/// How near the tests came to alarming, as the largest ratio of a statistic to its threshold.
/// A study draws its ROC curves from this.
class Peaks {
 public:
  explicit Peaks(const KnownFaults& known) : known_(known) {}

  void add(Time time_ns, double ratio, std::uint64_t suspects);

  /// Before any fault. NaN if no test ran then.
  [[nodiscard]] double before_faults() const { return before_faults_; }
  /// While that fault was on.
  [[nodiscard]] double during(std::size_t fault) const;
  /// `of,time,peak`. Each second has a row, of `healthy` or `other` time. Rows of a fault's number
  /// are the records that the ratio set while it was on, by the time since its onset.
  [[nodiscard]] std::string table(Span run) const;

 private:
  struct Peak {
    Time time_ns;
    double ratio;
  };

  static void note_record(std::vector<Peak>& records, Time elapsed_ns, double ratio);

  const KnownFaults& known_;
  double before_faults_ = kAbsent;
  std::vector<Peak> seconds_;
  std::map<std::size_t, std::vector<Peak>> records_;
};

}  // namespace tb::scores
