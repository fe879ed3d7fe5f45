#pragma once

#include <tb/message.hpp>

namespace tb {

/// What a pitot tube reads, along the body's x axis, on `airspeed0`, `airspeed1`, ...
struct Airspeed {
  Time time_ns = 0;
  double indicated_mps = 0;   ///< As if the air had its standard density at sea level.
  double true_mps = kAbsent;  ///< If the log has it.

  static constexpr const char* kType = "airspeed";
  static void describe(Fields<Airspeed>& f) {
    f.add("indicated", &Airspeed::indicated_mps, "m/s");
    f.add_optional("true", &Airspeed::true_mps, "m/s");
  }
};

}  // namespace tb
