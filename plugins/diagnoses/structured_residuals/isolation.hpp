#pragma once

#include <tb/archive.hpp>

#include "test_record.hpp"

namespace tb::diagnosis {

/// The parts that a sensor can be cut into, each of which has a prior.
enum Component : std::uint8_t {
  kPositionPart,
  kHeightPart,
  kVelocityPart,
  kAttitudePart,
  kComponents
};

/// What is known of the sensors, each at the index of its bit.
struct Sensors {
  std::uint64_t imus = 0;
  std::uint64_t derived = 0;  ///< Computed from the accelerometer.
  std::array<Axes, 64> axes{};
  std::array<std::array<double, kComponents>, 64> log_priors{};
};

/// Finds a small set of parts that explains the tests: those that alarm, and those that do not.
///
/// It takes the oldest alarm that is still unexplained, and scores every part that this rests on:
///   score = log prior + sum over the tests that rest on the part of log(likelihood ratio)
/// A part that beats all others by `margin` is convicted. Otherwise the best are a tie. Either way
/// the tests that rest on them are then set aside, so that a failed sensor is no witness against
/// another, and the next alarm is taken.
class Isolation {
 public:
  /// The log of the share of a position's faults in which its velocity lies too.
  struct Together {
    double level;
    double vertical;
  };

  Isolation(double margin, Together log_together) : margin_(margin), log_together_(log_together) {}

  /// The result is valid until the next call, which it also biases: a finding is given up only for
  /// one that is clearly better.
  std::span<const tb_fault> run(std::span<const TestRecord> tests, const Sensors& sensors,
                                Time now_ns);
  void state(Archive& archive) {
    archive(found_, owners_, leading_since_ns_, at_onset_, convicted_ns_);
  }

 private:
  struct Hypothesis {
    tb_part part;
    double score;
  };

  [[nodiscard]] const TestRecord* next_alarm() const;
  [[nodiscard]] const tb_fault* settled(const TestRecord& alarm) const;
  void remember_onsets();
  void propose(const TestRecord& alarm);
  void propose_parts_of(std::uint64_t sensor, Axes axes, const TestRecord& alarm);
  [[nodiscard]] double dependence(const TestRecord& test, const tb_part& part) const;
  [[nodiscard]] double evidence_for(const tb_part& part, const TestRecord& alarm) const;
  [[nodiscard]] double weigh_alarm(const TestRecord& test, const tb_part& part,
                                   const TestRecord& alarm) const;
  [[nodiscard]] bool bears_on(const TestRecord& test, const tb_part& part,
                              const TestRecord& alarm) const;
  [[nodiscard]] double loyalty(const tb_part& part) const;
  [[nodiscard]] tb_fault choose(const TestRecord& alarm);
  [[nodiscard]] tb_fault within(double margin) const;
  void record(tb_fault fault, const TestRecord& lead);
  void prolong();
  void spread();

  [[nodiscard]] std::size_t index_of(const TestRecord& test) const {
    return static_cast<std::size_t>(&test - tests_.data());
  }
  [[nodiscard]] bool is_imu(const tb_part& part) const {
    return (part.sensors & sensors_->imus) != 0;
  }

  double margin_;
  Together log_together_;
  std::span<const TestRecord> tests_;
  const Sensors* sensors_ = nullptr;
  Time now_ns_ = 0;
  std::vector<Axes> open_;  ///< By test: the directions in which nothing explains it yet.
  /// By test: the part whose evident fault made it alarm. It answers for that until the test is
  /// quiet.
  std::vector<tb_part> owners_;
  std::vector<Time> leading_since_ns_;  ///< By test: since when one part has best explained it.
  std::vector<Hypothesis> hypotheses_;
  std::vector<tb_fault> found_;
  std::vector<tb_fault> before_;
  /// For each confirmed test, what every other said at its onset: a log-likelihood ratio if
  /// that is transient, and otherwise its level.
  std::vector<std::vector<float>> at_onset_;
  /// By sensor: when its position, and when any other part, was last convicted.
  std::array<std::array<Time, 2>, 64> convicted_ns_{};
};

}  // namespace tb::diagnosis
