#pragma once

#include <autopilot/parameters.hpp>
#include <optional>

namespace tb::ulog {

/// Does to a raw topic what PX4 does before it uses the sample, as far as the logged parameters
/// tell: body = rotation * scale * (raw - offset). Thermal and current compensation are left out.
class Calibration {
 public:
  /// `kind` is ACC, GYRO or MAG. Old drivers applied the offset and the scale themselves.
  Calibration(std::string kind, bool is_corrected)
      : kind_(std::move(kind)), is_corrected_(is_corrected) {}

  /// Forward-right-down. None if the log has no calibration of this device.
  std::optional<Triple> apply(const autopilot::Parameters& parameters, std::uint32_t device,
                              const Triple& raw);
  /// Changes when the calibration does.
  [[nodiscard]] std::uint32_t count() const { return count_; }

 private:
  struct Terms {
    Triple offset{};
    Triple scale{1, 1, 1};
    Triple off_diagonal{};  ///< xy, xz and yz
    Triple mount_deg{};     ///< Roll, pitch and yaw.
    Triple level_deg{};

    bool operator==(const Terms&) const = default;
  };

  [[nodiscard]] std::optional<Terms> read(const autopilot::Parameters& parameters,
                                          std::uint32_t device) const;

  std::string kind_;
  bool is_corrected_;
  std::uint64_t revision_ = 0;
  std::optional<Terms> terms_;
  std::uint32_t count_ = 0;
};

/// The start of the names of a device's parameters, as in `CAL_MAG1_`. Empty if it has none.
std::string calibration_stem(const autopilot::Parameters& parameters, const std::string& kind,
                             std::uint32_t device);

}  // namespace tb::ulog
