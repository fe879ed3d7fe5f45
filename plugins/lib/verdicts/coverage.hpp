#pragma once

#include <tb/abi/sensors.h>

#include <tb/bus.hpp>
#include <tb/setup.hpp>

namespace tb::verdicts {

/// Every channel of the run, by its index.
using Channels = std::vector<tb_channel_use>;

/// What the tests of a run could have shown of one sensor.
struct Checks {
  bool only_by_prediction = true;  ///< As an IMU with no twin is.
  std::uint64_t results = 0;       ///< Of the test that vouches for it and ran most often.
  Time first_ns = std::numeric_limits<Time>::max();  ///< Of any test that vouches for it.
  Time last_ns = kNever;
  Names lone_detectors;  ///< They test it, but against no other sensor.
  Names supporting_detectors;
  std::uint64_t failed_proxies = 0;  ///< Computed from it and tested in its place, and now failed.
};

/// Follows every test, to tell which sensors' values have been checked.
///
/// A test vouches for a sensor if it compares it with a prediction or with another sensor. It then
/// vouches for the other one too, and for the IMU behind the prediction. A sensor that is neither
/// silent nor frozen may still be wrong, so those tests vouch for nobody; nor does a supporting
/// one, which cannot raise a fault.
class Coverage {
 public:
  explicit Coverage(Setup& setup);

  /// `failed` are the suspects of the faults that stand.
  [[nodiscard]] Checks checks_of(std::uint64_t sensor_bit, const Channels& channels,
                                 std::uint64_t failed) const;

 private:
  /// The results of one test that rested on the same sensors in the same way.
  struct Tally {
    std::uint64_t named = 0;  ///< By its basis, or else as its suspects.
    std::uint64_t fused = 0;  ///< Behind its prediction, if it rests on one.
    bool on_innovation = false;
    bool supporting = false;
    std::uint64_t results = 0;
    Time first_ns = kNever;
    Time last_ns = kNever;
  };
  struct Test {
    std::string detector;
    bool of_liveness = false;  ///< It asks only whether the samples come and change.
    std::vector<Tally> tallies;
  };
  struct Subject {
    bool is_innovation = false;
    std::uint64_t fused = 0;
  };

  template <class M>
  void follow(Setup& setup);
  void meet(const TestResult& result);
  void count(const TestEvidence& evidence);

  std::vector<Test> tests_;
  std::vector<Subject> subjects_;  ///< By channel.
};

}  // namespace tb::verdicts
