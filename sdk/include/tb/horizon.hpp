#pragma once

#include <tb/message.hpp>

namespace tb {

/// The horizon in one frame. If it is not `valid`, the rest is absent.
struct Horizon {
  Time time_ns = 0;
  double roll_rad = kAbsent;    ///< Of the body, as in Rz(yaw) Ry(pitch) Rx(roll):
  double pitch_rad = kAbsent;   ///< positive pitch is nose down.
  double y_left_px = kAbsent;   ///< The line's row at the first column,
  double y_right_px = kAbsent;  ///< and at the last.
  double sigma_rad = kAbsent;
  std::uint32_t valid = 0;

  static constexpr const char* kType = "horizon";
  static void describe(Fields<Horizon>& f) {
    f.add_optional("roll", &Horizon::roll_rad, "rad");
    f.add_optional("pitch", &Horizon::pitch_rad, "rad");
    f.add_optional("y_left", &Horizon::y_left_px, "px");
    f.add_optional("y_right", &Horizon::y_right_px, "px");
    f.add("valid", &Horizon::valid);
    f.add_optional("sigma", &Horizon::sigma_rad, "rad");
  }
};

}  // namespace tb
