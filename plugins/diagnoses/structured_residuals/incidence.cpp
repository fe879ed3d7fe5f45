#include "incidence.hpp"

#include <guard/directions.hpp>

namespace tb::diagnosis {
namespace {

constexpr double kThroughEstimate = 0.02;

}  // namespace

void Incidence::reset(std::span<const TestRecord> tests, const Sensors& sensors, Time now_ns) {
  tests_ = tests;
  sensors_ = &sensors;
  now_ns_ = now_ns;
  open_.assign(tests.size(), 0);
  for (const TestRecord& test : tests) {
    if (!test.is_confirmed() && !test.is_running(now_ns)) continue;
    Axes named = 0;  // an IMU's parts act in every direction
    for (const tb_part& part : test.parts())
      named |= (part.sensors & ~sensors.imus) != 0 ? part.axes : 0;
    open_[index_of(test)] = named != 0 ? directions_of(named) : kAllAxes;
  }
}

double Incidence::reach(const TestRecord& test, const tb_part& part) const {
  if (open(test) == 0 || part.axes == 0) return 0;
  const bool fused = (test.fused_sensors & part.sensors) != 0;
  const bool predicted = fused && test.has(TB_BASIS_PREDICTION);
  if (is_imu(part)) {
    std::uint64_t named = 0;
    for (const tb_part& it : test.parts()) named |= it.sensors;
    const bool derived =
        fused && (part.axes & kAccelerometer) != 0 && (named & sensors_->derived) != 0;
    return names(test, part) || derived || (predicted && (named & sensors_->imus) == 0) ? 1 : 0;
  }
  if (names(test, {part.sensors, part.axes & open(test)})) return 1;
  // A wrong heading turns the IMU's level acceleration.
  const Axes pulled = directions_of(part.axes) | ((part.axes & TB_AXIS_YAW) != 0 ? kLevelAxes : 0);
  return predicted && (pulled & open(test)) != 0 ? kThroughEstimate : 0;
}

}  // namespace tb::diagnosis
