// A simulated plane with a pitot tube, under `navigate`.

#include "flight.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

GuardedFlight plane(Names settings) {
  settings.insert(settings.begin(),
                  {"source.sim={duration=150, sensors=['imu0', 'gnss0', 'baro0', 'mag0', "
                   "'airspeed0', 'imu1', 'cam0'], imu1.enabled=false, cam0.enabled=false, "
                   "wind.speed=5, mission.radius=300}",
                   "sensor.gnss0.origin=[47.4, 8.5, 450]"});
  return GuardedFlight(settings, "navigate", "sim_fixed_wing");
}

TEST(Airspeed, RaisesNoAlarmInGustyWind) { EXPECT_THAT(plane({}).outcome.faults, IsEmpty()); }

TEST(Airspeed, LetsAPlaneDeadReckon) {
  const std::string outage =
      "fault.it={plugin='timing', kind='dropout', channel='gnss0', start=70}";
  const double aided_m = plane({outage}).largest_error_m;
  EXPECT_LT(aided_m, 35);
  EXPECT_LT(aided_m, 0.75 * plane({outage, "sensor.airspeed0.enabled=false"}).largest_error_m);
}

TEST(Airspeed, ABlockedTubeIsNamedAndDoesNoHarm) {
  for (const std::string& fault :
       {std::string("fault.it={plugin='pitot_blockage', channel='airspeed0', start=70}"),
        signal("airspeed0", "start=70, fields='airspeed', size=-10"),
        signal("airspeed0", "start=70, kind='freeze'")}) {
    const GuardedFlight flight = plane({fault});
    EXPECT_THAT(flight.convicted, ElementsAre("airspeed0")) << fault;
    EXPECT_FALSE(flight.ends_healthy()) << fault;
    EXPECT_LT(flight.last_error_m, plane({}).last_error_m + 1) << fault;
  }
}

}  // namespace
}  // namespace tb::test
