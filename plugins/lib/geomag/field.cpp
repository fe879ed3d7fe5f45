#include <GeographicLib/Geocentric.hpp>
#include <GeographicLib/SphericalHarmonic.hpp>
#include <algorithm>
#include <cmath>
#include <geomag/field.hpp>
#include <geomag/igrf14.hpp>
#include <vector>

namespace tb {
namespace {

using GeographicLib::SphericalHarmonic;
using igrf14::kDegree;

/// The coefficients are linear in time between epochs.
double tesla_in(double year, const igrf14::Coefficient& coefficient) {
  const double epochs = std::clamp((year - igrf14::kFirstEpoch) / igrf14::kYearsPerEpoch, -1.0,
                                   1.0 * igrf14::kEpochs);
  const auto before = static_cast<std::size_t>(std::clamp(epochs, 0.0, igrf14::kEpochs - 2.0));
  return 1e-9 * std::lerp(coefficient.nanotesla.at(before), coefficient.nanotesla.at(before + 1),
                          epochs - static_cast<double>(before));
}

/// B = -grad V, where V = a sum (a/r)^(n+1) (g cos(m lon) + h sin(m lon)) P_nm(cos(colatitude)).
Triple field_ecef_tesla(const Triple& p_ecef_m, double year) {
  // GeographicLib wants them order by order, and h without the order 0.
  std::vector<double> g((kDegree + 1) * (kDegree + 2) / 2);
  std::vector<double> h(kDegree * (kDegree + 1) / 2);
  for (const igrf14::Coefficient& coefficient : igrf14::kCoefficients) {
    const int m = std::abs(coefficient.order);
    const int index = (m * kDegree) - (m * (m - 1) / 2) + coefficient.degree;
    (coefficient.order < 0 ? h.at(index - kDegree - 1) : g.at(index)) = tesla_in(year, coefficient);
  }
  const SphericalHarmonic series(g, h, kDegree, igrf14::kRadiusM, SphericalHarmonic::SCHMIDT);
  Triple field{};
  series(p_ecef_m[0], p_ecef_m[1], p_ecef_m[2], field[0], field[1], field[2]);
  for (double& component : field) component *= -igrf14::kRadiusM;
  return field;
}

}  // namespace

GeomagneticField geomagnetic_field(double latitude_rad, double longitude_rad, double height_m,
                                   double year) {
  if (!std::isfinite(latitude_rad + longitude_rad + height_m + year)) {
    return {kAbsentTriple, kAbsent, kAbsent, kAbsent};
  }
  const double degree = GeographicLib::Math::degree();
  Triple p_ecef_m{};
  std::vector<double> R_ecef_world(9);  // row by row
  GeographicLib::Geocentric::WGS84().Forward(latitude_rad / degree, longitude_rad / degree,
                                             height_m, p_ecef_m[0], p_ecef_m[1], p_ecef_m[2],
                                             R_ecef_world);
  const Triple ecef = field_ecef_tesla(p_ecef_m, year);
  Triple world{};
  for (std::size_t i = 0; i < R_ecef_world.size(); ++i)
    world[i % 3] += R_ecef_world[i] * ecef[i / 3];
  const auto [east, north, up] = world;
  return {.field_world_tesla = world,
          .declination_rad = std::atan2(east, north),
          .inclination_rad = std::atan2(-up, std::hypot(east, north)),
          .strength_tesla = std::hypot(east, north, up)};
}

}  // namespace tb
