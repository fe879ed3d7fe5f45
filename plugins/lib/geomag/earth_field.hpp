#pragma once

#include <tb/message.hpp>

namespace tb {

/// What a compass should read here, by a model of the Earth's field. A receiver's sensor model
/// publishes it once, on `NAME.earth_field`, at its first fix.
struct EarthField {
  Time time_ns = 0;
  double declination_rad = kAbsent;
  double inclination_rad = kAbsent;  ///< The dip. Down is positive.
  double strength_tesla = kAbsent;

  static constexpr const char* kType = "earth_field";
  static void describe(Fields<EarthField>& f) {
    f.add("declination", &EarthField::declination_rad, "rad");
    f.add("inclination", &EarthField::inclination_rad, "rad");
    f.add("strength", &EarthField::strength_tesla, "T");
  }
};

}  // namespace tb
