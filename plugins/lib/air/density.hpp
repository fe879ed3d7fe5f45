#pragma once

#include <algorithm>
#include <tb/samples.hpp>

namespace tb {

/// Indicated airspeed is the speed that gives the measured dynamic pressure in air this dense.
inline constexpr double kSeaLevelDensityKgpm3 = 1.225;

/// In the International Standard Atmosphere. Above 11 km it stays as it is there.
inline double standard_density_kgpm3(double altitude_m) {
  constexpr double kGasConstant = 287.053;  // of dry air, in J/(kg K)
  const double within_m = std::min(altitude_m, 11e3);
  return standard_pressure_pa(within_m) / (kGasConstant * (288.15 - (0.0065 * within_m)));
}

}  // namespace tb
