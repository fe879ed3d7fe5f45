#pragma once

#include <tb/message.hpp>

namespace tb {

/// How far the estimate may be off, and under what assumption. Unlike the bounds in `Estimate`, a
/// level exists whenever the position is known at all.
struct ProtectionLevel {
  enum Kind : std::uint8_t {
    kNone = 0,       ///< No sensor has fixed the position.
    kFaultFree = 1,  ///< It holds only while every sensor in use is sound.
    kOneFault = 2    ///< It also holds with one fault that nothing has noticed.
  };

  Time time_ns = 0;
  double horizontal_m = kAbsent;
  double vertical_m = kAbsent;
  std::uint32_t horizontal_kind = kNone;
  std::uint32_t vertical_kind = kNone;

  static constexpr const char* kType = "protection_level";
  static void describe(Fields<ProtectionLevel>& f) {
    f.add_optional("horizontal", &ProtectionLevel::horizontal_m, "m");
    f.add_optional("vertical", &ProtectionLevel::vertical_m, "m");
    f.add("horizontal_kind", &ProtectionLevel::horizontal_kind);
    f.add("vertical_kind", &ProtectionLevel::vertical_kind);
  }
};

}  // namespace tb
