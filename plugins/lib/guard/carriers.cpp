#include <guard/carriers.hpp>

namespace tb {
namespace {

constexpr Time kSilenceNs = 1'500'000'000;

}  // namespace

Carriers::Carriers(Setup& setup)
    : coast_ns_(setup.duration(
          "coast", 0, "How long the IMU may be left to carry a position alone; 0 for ever")),
      weak_(setup.texts("weak", {}, "Sensors that are too weak to carry it in another's place")) {}

void Carriers::hear(const Channel& channel, const Innovation& innovation, Time now_ns) {
  if ((innovation.fused_sensors & channel.sensor_bit) == 0) return;
  const Axes axes = innovation.axes() & kMotionAxes;
  for (Measurement& it : measurements_) {
    if (it.sensor_bit != channel.sensor_bit || it.axes != axes) continue;
    it.heard_ns = now_ns;
    return;
  }
  measurements_.push_back({channel.sensor_bit, axes, axes & kPosition & ~innovation.anchorable_axes,
                           matches_any(weak_, channel.sensor), now_ns});
}

Axes Carriers::sound_axes(const Measurement& it, const FaultRecords& faults, Time now_ns) {
  if (it.weak || now_ns - it.heard_ns > kSilenceNs) return 0;
  return it.axes & ~faults.convicted(it.sensor_bit);
}

Axes Carriers::carried(std::uint64_t sensor_bit, Axes axes, const FaultRecords& faults,
                       Time now_ns) const {
  Axes found = 0;
  for (const Measurement& it : measurements_)
    found |= sound_axes(it, faults, now_ns) & (it.sensor_bit == sensor_bit ? ~axes : kAllAxes);
  return directions_of(found);
}

Axes Carriers::fixed(std::uint64_t sensor_bit, const FaultRecords& faults, Time now_ns) const {
  Axes found = 0;
  for (const Measurement& it : measurements_) {
    if (it.sensor_bit != sensor_bit) found |= sound_axes(it, faults, now_ns) & it.absolute_axes;
  }
  return found;
}

}  // namespace tb
