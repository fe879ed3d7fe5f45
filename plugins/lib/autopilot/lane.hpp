#pragma once

#include <cstdint>

namespace tb::autopilot {

/// Which of an autopilot's parallel filters is in use.
struct Lane {
  static constexpr std::uint32_t kMost = 32;

  std::uint32_t index = 0;
  std::uint32_t switches = 0;
  bool is_known = false;

  /// With the logged index, which may be absent, or negative while there is none.
  void follow(double logged) {
    if (!(logged >= 0 && logged < kMost)) return;
    const auto now = static_cast<std::uint32_t>(logged);
    switches += is_known && now != index ? 1 : 0;
    index = now;
    is_known = true;
  }
};

}  // namespace tb::autopilot
