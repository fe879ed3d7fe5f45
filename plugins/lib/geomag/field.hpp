#pragma once

#include <tb/message.hpp>

namespace tb {

/// The Earth's main field at one place and date, without local anomalies or storms.
struct GeomagneticField {
  Triple field_world_tesla{};  ///< East, north and up.
  double declination_rad = 0;  ///< From true north to the horizontal field. East is positive.
  double inclination_rad = 0;  ///< The dip. Down is positive.
  double strength_tesla = 0;
};

/// By IGRF-14 to its full degree, at a geodetic position and a height above the WGS 84 ellipsoid.
/// `year` is decimal, as 2024.5. The model is for 2010 to 2030. Its trend is followed for five
/// years beyond either end, and then held. An argument that is not finite gives NaN throughout.
///
/// It allocates, so call it once for a flight and not for each sample.
GeomagneticField geomagnetic_field(double latitude_rad, double longitude_rad, double height_m,
                                   double year);

}  // namespace tb
