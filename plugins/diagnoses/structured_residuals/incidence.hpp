#pragma once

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
  std::array<std::uint64_t, 64> twins{};  ///< All of its kind, itself included.
  std::array<std::array<double, kComponents>, 64> log_priors{};
};

inline std::size_t index_of_bit(std::uint64_t sensor) {
  return static_cast<std::size_t>(std::countr_zero(sensor));
}

inline bool overlap(const tb_part& a, const tb_part& b) {
  return (a.sensors & b.sensors) != 0 && (a.axes & b.axes) != 0;
}

inline bool names(const TestRecord& test, const tb_part& part) {
  return std::ranges::any_of(test.parts(), [&](const tb_part& it) { return overlap(it, part); });
}

/// Whether it calls for an explanation.
inline bool is_alarm(const TestRecord& test) {
  return test.is_confirmed() && !test.has(TB_BASIS_SUPPORTING);
}

/// The incidence matrix of structured residuals: which test a fault in which part reaches. As
/// faults are found, the tests that they explain are set aside, direction by direction.
class Incidence {
 public:
  /// Opens every test that is confirmed or running.
  void reset(std::span<const TestRecord> tests, const Sensors& sensors, Time now_ns);

  /// How surely a fault in the part reaches the test: 1 if the test rests on it, and a little if
  /// the part can only pull the estimate that the test rests on.
  [[nodiscard]] double reach(const TestRecord& test, const tb_part& part) const;

  /// The directions in which nothing explains the test yet.
  [[nodiscard]] Axes open(const TestRecord& test) const { return open_[index_of(test)]; }
  void set_aside(const TestRecord& test, Axes directions) { open_[index_of(test)] &= ~directions; }

  [[nodiscard]] std::span<const TestRecord> tests() const { return tests_; }
  [[nodiscard]] const Sensors& sensors() const { return *sensors_; }
  [[nodiscard]] Time now_ns() const { return now_ns_; }
  [[nodiscard]] std::uint32_t index_of(const TestRecord& test) const {
    return static_cast<std::uint32_t>(&test - tests_.data());
  }
  [[nodiscard]] bool is_imu(const tb_part& part) const {
    return (part.sensors & sensors_->imus) != 0;
  }

 private:
  std::span<const TestRecord> tests_;
  const Sensors* sensors_ = nullptr;
  Time now_ns_ = 0;
  std::vector<Axes> open_;
};

}  // namespace tb::diagnosis
