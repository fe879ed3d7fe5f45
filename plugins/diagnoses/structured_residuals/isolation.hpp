#pragma once

#include "ranking.hpp"

namespace tb::diagnosis {

/// Finds a small set of parts that explains the tests: those that alarm, and those that do not.
///
/// It has the oldest alarm explained, and sets aside the tests that rest on the finding, so that a
/// failed sensor is no witness against another. Then it takes the next alarm that is left.
class Isolation {
 public:
  explicit Isolation(const Ranking::Settings& settings) : ranking_(incidence_, settings) {}
  Isolation(const Isolation&) = delete;
  Isolation& operator=(const Isolation&) = delete;

  /// The result is valid until the next call, which it also biases.
  std::span<const tb_fault> run(std::span<const TestRecord> tests, const Sensors& sensors,
                                Time now_ns);
  void state(Archive& archive) { archive(ranking_, found_, owners_, convicted_ns_); }

 private:
  const TestRecord* next_alarm();
  tb_fault explain(const TestRecord& alarm);
  void record(tb_fault fault, const TestRecord& lead);
  bool set_aside(const TestRecord& test, const tb_fault& fault, Time convicted_ns);
  void adopt(const TestRecord& alarm, tb_fault& fault, const TestRecord& lead);
  void prolong();
  void spread();

  /// The part whose evident fault made the test alarm. It answers for that until the test is quiet.
  tb_part& owner(const TestRecord& test) { return owners_[incidence_.index_of(test)]; }

  Incidence incidence_;
  Ranking ranking_;
  std::vector<tb_fault> found_;
  std::vector<tb_fault> before_;
  std::vector<tb_part> owners_;
  /// By sensor: when its position, and when any other part, was last convicted.
  std::array<std::array<Time, 2>, 64> convicted_ns_{};
};

}  // namespace tb::diagnosis
