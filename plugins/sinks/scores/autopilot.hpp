#pragma once

#include <tb/bus.hpp>
#include <tb/onboard.hpp>
#include <tb/setup.hpp>

namespace tb::scores {

/// Reads what the autopilot's own filter logged as alarms, so that it can be scored as a strategy.
/// It lives in the scorer because those verdicts, like truth, reach only sinks.
class Autopilot {
 public:
  struct Listeners {
    std::function<void(const FaultEvent&)> alarm;
    std::function<void(double ratio, std::uint64_t suspects)> result;
  };

  explicit Autopilot(Setup& setup);

  /// `sensors` are the run's, in the order of their bits.
  void start(const Names& sensors, Listeners listeners);
  void add(const OnboardVerdicts& verdicts, Time now_ns);

 private:
  struct Test {
    Names sensors;
    FaultEvent event{};
    bool rejects = false;
    Time since_ns = kNever;
  };

  void judge(Test& test, double ratio, Time now_ns);

  Time confirm_ns_;
  Time recover_ns_;
  Test gnss_{{"gnss0"}};
  Test height_;
  Test compass_{{"mag0"}};
  Test airspeed_{{"airspeed0"}};
  Test range_{{"range0"}};
  bool had_position_ = false;
  Listeners listeners_;
};

}  // namespace tb::scores
