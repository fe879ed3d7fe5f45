#include "autopilot.hpp"

namespace tb::scores {
namespace {

// The same bit of PX4's solution status, of ArduPilot's, and of both MAVLink messages.
constexpr std::uint32_t kAbsolutePosition = 1U << 4U;
// What a lost position counts as among the test ratios.
constexpr double kLostRatio = 10;

}  // namespace

Autopilot::Autopilot(Setup& setup)
    : confirm_ns_(setup.duration("autopilot.confirm_time", 0.5,
                                 "How long it must reject a sensor for that to be an alarm")),
      recover_ns_(setup.duration("autopilot.recover_time", 8, "Quiet that clears such an alarm")),
      height_{setup.texts("autopilot.height", {"baro0", "gnss0"},
                          "The sensors that its test of height may mean")} {}

void Autopilot::start(const Names& sensors, Listeners listeners) {
  listeners_ = std::move(listeners);
  for (Test* test : {&gnss_, &height_, &compass_, &airspeed_, &range_}) {
    std::erase_if(test->sensors, [&](auto& it) { return std::ranges::count(sensors, it) == 0; });
    for (const std::string& name : test->sensors)
      test->event.suspects |= std::uint64_t{1}
                              << (std::ranges::find(sensors, name) - sensors.begin());
    test->event.sensors = Text<256>(join(test->sensors, "|"));
  }
}

void Autopilot::add(const OnboardVerdicts& verdicts, Time now_ns) {
  // With no fix there is nothing to test, and only the solution's flags tell.
  const bool has_position = (verdicts.solution_flags & kAbsolutePosition) != 0;
  had_position_ |= has_position;
  const double ratio = std::fmax(verdicts.position_ratio, verdicts.velocity_ratio);
  judge(gnss_, had_position_ && !has_position ? std::fmax(ratio, kLostRatio) : ratio, now_ns);
  judge(height_, verdicts.height_ratio, now_ns);
  judge(compass_, verdicts.compass_ratio, now_ns);
  judge(airspeed_, verdicts.airspeed_ratio, now_ns);
  judge(range_, verdicts.range_ratio, now_ns);
}

void Autopilot::judge(Test& test, double ratio, Time now_ns) {
  if (test.event.suspects == 0) return;
  if (!std::isnan(ratio)) listeners_.result(ratio, test.event.suspects);
  if (test.rejects != (ratio > 1)) test.since_ns = now_ns;
  test.rejects = ratio > 1;
  if (test.rejects == (test.event.raised != 0) ||
      now_ns - test.since_ns < (test.rejects ? confirm_ns_ : recover_ns_)) {
    return;
  }
  test.event.time_ns = now_ns;
  test.event.raised = test.rejects ? 1 : 0;
  listeners_.alarm(test.event);
}

}  // namespace tb::scores
