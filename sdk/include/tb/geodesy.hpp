#pragma once

#include <cmath>

namespace tb {

struct MetresPerRadian {
  double east;   ///< Of longitude.
  double north;  ///< Of latitude.
};

/// On the WGS 84 ellipsoid.
inline MetresPerRadian metres_per_radian(double latitude_rad, double altitude_m) {
  constexpr double kEquatorM = 6378137;
  constexpr double kEccentricitySquared = 6.69437999014e-3;
  const double sine = std::sin(latitude_rad);
  const double w_squared = 1 - (kEccentricitySquared * sine * sine);
  const double normal_m = kEquatorM / std::sqrt(w_squared);
  return {(normal_m + altitude_m) * std::cos(latitude_rad),
          (normal_m * (1 - kEccentricitySquared) / w_squared) + altitude_m};
}

}  // namespace tb
