#pragma once

#include <tb/samples.hpp>

// A receiver's own word on its accuracy, as one sigma. Older logs have only the dilution of
// precision, which is turned into each by a usual factor. With neither, it is 0.

namespace tb {

inline double horizontal_accuracy_m(const Gnss& fix) {
  return fix.horizontal_accuracy_m > 0 ? fix.horizontal_accuracy_m : std::fmax(1.5 * fix.hdop, 0);
}

inline double vertical_accuracy_m(const Gnss& fix) {
  return fix.vertical_accuracy_m > 0 ? fix.vertical_accuracy_m : 1.5 * horizontal_accuracy_m(fix);
}

inline double speed_accuracy_mps(const Gnss& fix) {
  return fix.speed_accuracy_mps > 0 ? fix.speed_accuracy_mps : std::fmax(0.3 * fix.hdop, 0);
}

}  // namespace tb
