#pragma once

#include <tb/abi/guard.h>

#include <bit>
#include <span>
#include <tb/axes.hpp>
#include <tb/time.hpp>

// A test that alarms shows that some signals disagree, and not which one lies. So a test says which
// parts of which sensors it rests on, a diagnosis finds the parts that best explain all the tests,
// and the fault bus keeps its findings as records, on which mitigations act.

namespace tb {

inline constexpr Axes kAccelerometer = kVelocity;
inline constexpr Axes kGyro = kAttitude;

/// The verdict that changes nothing.
inline constexpr tb_verdict kFuseVerdict{sizeof(tb_verdict), 0, 0, 1};

/// Calls `function` with each bit of a set of sensors.
template <class Function>
void for_each_sensor(std::uint64_t sensors, Function function) {
  for (; sensors != 0; sensors &= sensors - 1)
    function(std::uint64_t{1} << std::countr_zero(sensors));
}

/// `tb_basis`, built up in steps: `tb::Basis(0.9).on(a.sensor_bit, axes).on(b.sensor_bit, axes)`.
struct Basis : tb_basis {
  explicit Basis(double its_power, std::uint32_t its_flags = 0) : tb_basis{} {
    power = its_power;
    flags = its_flags;
  }
  Basis& on(std::uint64_t sensors, Axes axes) {
    if (sensors != 0 && axes != 0 && part_count < TB_MAX_PARTS)
      parts[part_count++] = {sensors, axes};
    return *this;
  }
};

inline std::span<const tb_part> suspects_of(const tb_fault& fault) {
  return {fault.suspects, fault.suspect_count};
}

inline std::uint64_t sensors_of(const tb_fault& fault) {
  std::uint64_t sensors = 0;
  for (const tb_part& part : suspects_of(fault)) sensors |= part.sensors;
  return sensors;
}

/// The parts of those sensors that the fault names.
inline Axes axes_of(const tb_fault& fault, std::uint64_t sensors = ~std::uint64_t{0}) {
  Axes axes = 0;
  for (const tb_part& part : suspects_of(fault)) {
    if ((part.sensors & sensors) != 0) axes |= part.axes;
  }
  return axes;
}

/// Confirmed, still alarming, and pinned on its suspect.
inline bool is_conviction(const tb_fault& fault) {
  return fault.state == TB_FAILED_SENSOR && fault.isolated != 0;
}

/// Confirmed and still alarming, with suspects that cannot be told apart.
inline bool is_tie(const tb_fault& fault) {
  return fault.state == TB_FAILED_SENSOR && fault.isolated == 0;
}

/// The faults that stand now. Do not keep it past the callback.
class FaultRecords : public std::span<const tb_fault> {
 public:
  using std::span<const tb_fault>::span;

  /// The parts of those sensors that are known to have failed.
  [[nodiscard]] Axes convicted(std::uint64_t sensors) const { return axes(sensors, is_conviction); }
  /// Of these, the parts that contradict themselves, as by freezing or jumping.
  [[nodiscard]] Axes evident(std::uint64_t sensors) const {
    return axes(sensors, [](const tb_fault& it) { return is_conviction(it) && it.evident != 0; });
  }
  /// The parts of those sensors that may have failed, or else another part has.
  [[nodiscard]] Axes disputed(std::uint64_t sensors) const { return axes(sensors, is_tie); }

 private:
  Axes axes(std::uint64_t sensors, bool (*counts)(const tb_fault&)) const {
    Axes found = 0;
    for (const tb_fault& fault : *this) {
      if (counts(fault)) found |= axes_of(fault, sensors);
    }
    return found;
  }
};

}  // namespace tb
