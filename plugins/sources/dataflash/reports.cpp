#include "records.hpp"

// What ArduPilot says of its sensors and of the vehicle.

namespace tb::dataflash {
namespace {

using log::Field;
using log::whole;

/// Which IMU a parameter such as INS_GYROFFS_X, INS_ACC2SCAL_Y or INS4_ACCOFFS_Z calibrates.
std::optional<std::size_t> imu_calibrated_by(std::string_view name) {
  if (!name.starts_with("INS") || (!matches("INS*OFFS_?", name) && !matches("INS*SCAL_?", name))) {
    return {};
  }
  const std::size_t digit = name.find_first_of("2345678");
  return digit == std::string_view::npos ? 0 : name[digit] - '1';
}

}  // namespace

/// New firmware writes a record for each IMU. Old firmware writes one, with the clipping of three
/// IMUs and the vibration of the primary, which is taken to be the first.
Records::Convert Records::vibration(const log::Layout& layout) {
  return [log = log_, instances = Instances(*log_, "VIBE", layout), imu = layout["IMU"],
          levels = layout.vector("VibeX", "VibeY", "VibeZ"), clips = layout["Clip"],
          old_clips = std::array{layout["Clip0"], layout["Clip1"], layout["Clip2"]}](
             const char* r, Time time_ns) mutable {
    const auto emit = [&](std::size_t instance, const Field& count, double level_mps2) {
      log->emit(instances.stream<ImuStatus>("imu", instance, true),
                ImuStatus{time_ns, count(r), kAbsent, level_mps2});
    };
    const double worst_mps2 = std::ranges::max(levels(r));
    if (imu) return emit(whole(imu(r)) % Instances::kMost, clips, worst_mps2);
    for (std::size_t i = 0; i < old_clips.size(); ++i) {
      emit(i, old_clips[i], i == 0 ? worst_mps2 : kAbsent);
    }
  };
}

/// From a u-blox receiver's hardware monitor. ArduPilot logs its indicator, but not its verdict.
Records::Convert Records::interference(const std::string& name, const log::Layout& layout) {
  if (!layout["jamInd"]) return {};
  return [log = log_, instances = Instances(*log_, name, layout), is_second = name == "UBY1",
          indicator = layout["jamInd"]](const char* r, Time time_ns) mutable {
    log->emit(instances.stream<GnssStatus>("gnss", is_second ? 1 : instances.of(r), true),
              GnssStatus{.time_ns = time_ns, .jamming_indicator = indicator(r) / 255});
  };
}

void Records::read_message(std::string_view text) {
  if (log_->vehicle == autopilot::Vehicle::kUnknown) {
    log_->vehicle = autopilot::vehicle_of_banner(text);
  }
}

void Records::read_parameter(std::string_view name, double value) {
  log_->note_parameter(name, value);
  const auto imu = imu_calibrated_by(name);
  if (imu && parameters_.set(name, value)) ++imu_calibrations_.at(*imu);
}

}  // namespace tb::dataflash
