#include <gtest/gtest.h>

#include <geomag/field.hpp>
#include <numbers>

namespace tb {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

// What IAGA's own program, igrf14syn, gives: from the test data of JuliaSpace's
// SatelliteToolboxGeomagneticField.jl. Every span between epochs is here, and one year past them.
TEST(Geomag, AgreesWithTheReferenceProgram) {
  struct Row {
    double year, height_km, colatitude_deg, longitude_deg, north_nt, east_nt, down_nt;
  };
  for (const Row& row : std::initializer_list<Row>{
           {2010.3, 57.19, 14.47, 254.50, 1948.94679, 42.75476, 56392.31286},
           {2011.9, 45.78, 24.68, 231.47, 8603.16958, 3793.56733, 56280.34670},
           {2014.9, 484.77, 48.37, 185.20, 19703.94550, 2367.64109, 29115.12948},
           {2015.6, 68.83, 33.98, 176.27, 19582.39973, 543.18508, 46322.39044},
           {2019.0, 725.42, 42.08, 290.39, 12345.20092, -3116.24677, 36275.21673},
           {2022.1, 829.10, 46.47, 114.85, 17590.40262, -1731.07191, 33147.28408},
           {2027.0, 101.99, 68.54, 277.27, 24647.90876, -2283.98317, 29268.17197},
           {2027.9, 139.86, 45.06, 138.29, 23759.41728, -4335.97718, 42511.80742},
           {2030.1, 236.32, 71.63, 340.58, 28631.52186, -2833.44709, 8458.09259},
           {2033.4, 433.33, 21.02, 36.59, 8400.51537, 2614.56342, 45393.48308}}) {
    const auto [east, north, up] =
        geomagnetic_field((90 - row.colatitude_deg) * kDegree, row.longitude_deg * kDegree,
                          row.height_km * 1e3, row.year)
            .field_world_tesla;
    EXPECT_NEAR(east * 1e9, row.east_nt, 0.1) << row.year;
    EXPECT_NEAR(north * 1e9, row.north_nt, 0.1) << row.year;
    EXPECT_NEAR(-up * 1e9, row.down_nt, 0.1) << row.year;
  }
}

// NOAA's test values for WMM2025. It is another model of the same field, so they differ a little.
TEST(Geomag, AnglesAndStrengthAgreeWithTheWorldMagneticModel) {
  struct Row {
    double latitude_deg, longitude_deg, strength_nt, inclination_deg, declination_deg;
  };
  for (const Row& row : std::initializer_list<Row>{{80, 0, 55178.5, 83.21, 1.28},
                                                   {0, 120, 41064.3, -14.93, -0.16},
                                                   {-80, 240, 54698.2, -72.00, 68.78}}) {
    const GeomagneticField field =
        geomagnetic_field(row.latitude_deg * kDegree, row.longitude_deg * kDegree, 0, 2025);
    EXPECT_NEAR(field.strength_tesla * 1e9, row.strength_nt, 30);
    EXPECT_NEAR(field.inclination_rad / kDegree, row.inclination_deg, 0.1);
    EXPECT_NEAR(field.declination_rad / kDegree, row.declination_deg, 0.1);
  }
}

TEST(Geomag, AWildDateIsHeldAndAMissingOneGivesNothing) {
  const auto declination = [](double year) {
    return geomagnetic_field(0.8, 0.1, 0, year).declination_rad;
  };
  EXPECT_EQ(declination(1970), declination(2005));
  EXPECT_EQ(declination(1e30), declination(2035));
  EXPECT_TRUE(std::isnan(declination(kAbsent)));
}

}  // namespace
}  // namespace tb
