#include <gmock/gmock.h>

#include <numbers>
#include <tb/imaging.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

template <class M>
struct Loaded {
  std::vector<M> samples;
  std::string said;  ///< Mistakes or warnings.
};

template <class M>
Loaded<M> load(const std::string& channel, const std::string& text,
               const std::string& options = "{}") {
  const Scratch scratch;
  Rig rig;
  rig.config.add_input(scratch.write("table.txt", text), channel);
  const auto& samples = rig.set("source." + channel + "=" + options).template collect<M>(channel);
  if (const std::string mistakes = rig.mistakes(); !mistakes.empty()) return {{}, mistakes};
  const std::string warnings = join(rig.run().warnings, "\n");
  return {samples, warnings};
}

TEST(Table, ReadsAnImuHoweverItWasSaved) {
  for (const char* text :
       {"#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m "
        "s^-2],"
        "a_RS_S_y [m s^-2],a_RS_S_z [m "
        "s^-2]\n1400000000000000000,0.5,0,0,1,2,9.80665\n1400000000005000000,0,0,0,0,0,0\n",
        "Flight 7, IMU\r\n\r\nTIME;Gyro X;Gyro Y;Gyro Z;Acc X;Acc Y;Acc "
        "Z\r\n1400000000,000;0,5;0;0;1;2;9,80665\r\n"
        ";;;;;;\r\n1400000000,005;0;0;0;0;0;0",
        "ax ay az(g) t_ms gx (°/s) gy gz\n 1  2  1 1400000000000 28.64788975654116 0 0\n0 0 0 "
        "1400000000005 0 0 0\n",
        "\"date, "
        "UTC\",\"wx\",\"wy\",\"wz\",\"ax\",\"ay\",\"az\",note\n2014-05-13T18:53:20+02:00,\"0,5\",0,"
        "0,1,2,\"9,80665\",\"a, b\"\n"
        "2014-05-13 16:53:20.005Z,0,0,0,0,0,0,\n",
        "1400000000000000\t0.5\t0\t0\t1\t2\t9.80665\n1400000000005000\t0\t0\t0\t0\t0\t0\n"}) {
    const auto [samples, said] = load<Imu>("imu0", text);
    ASSERT_EQ(samples.size(), 2) << text << said;
    EXPECT_EQ(said, "");
    EXPECT_EQ(samples[1].time_ns, 1400000000005000000) << text;
    EXPECT_THAT(samples[0].gyro_radps, Pointwise(DoubleNear(1e-12), Triple{0.5, 0, 0})) << text;
    EXPECT_THAT(samples[0].accel_mps2, Pointwise(DoubleNear(1e-12), Triple{1, 2, kGravity}))
        << text;
  }
}

TEST(Table, ReadsWhatSpreadsheetsAdd) {
  const auto [samples, said] =
      load<Distance>("range0", "time;range\nus;cm\n1.400.000;−250,5\n1.500.000;3\n");
  ASSERT_EQ(samples.size(), 2) << said;
  EXPECT_EQ(samples[0].time_ns, ms(1400));
  EXPECT_DOUBLE_EQ(samples[0].range_m, -2.505);
}

TEST(Table, TellsQuaternionOrderByHeaderShapeOrOption) {
  const Xyzw expected{0.1, 0.2, 0.3, 0.9};
  const auto q = [](const char* text, const char* options = "{}") {
    return load<Pose>("vio", text, options).samples.at(0).q_frame_body;
  };
  EXPECT_EQ(q("1.0 0 0 0 0.1 0.2 0.3 0.9\n"), expected);
  EXPECT_EQ(q("1.0 0 0 0 0.9 0.1 0.2 0.3\n", "{quaternion='wxyz'}"), expected);
  EXPECT_EQ(q("# time x y z qw qx qy qz\n1.0 0 0 0 0.9 0.1 0.2 0.3\n"), expected);
  EXPECT_EQ(q("1400000000000000000,0,0,0,0.9,0.1,0.2,0.3,0,0,0,\n"), expected);
}

TEST(Table, TakesAColumnMapUnitsAndAFrame) {
  const auto [samples, said] = load<Pose>(
      "vio", "n,when,e,d\n100,5,200,300\n",
      "{columns={time='when', p_x='n', p_y=3, p_z='d'}, units={p='cm', time='ms'}, frame='ned'}");
  ASSERT_EQ(samples.size(), 1) << said;
  EXPECT_EQ(samples[0].time_ns, ms(5));
  EXPECT_EQ(samples[0].p_frame_body_m, (Triple{2, 1, -3}));
}

TEST(Table, ReadsDegreesOfLatitudeAndTracksThatShareATime) {
  EXPECT_DOUBLE_EQ(load<Gnss>("gnss0", "time,lat,lon,alt\n1,45,9,100\n").samples.at(0).latitude_rad,
                   std::numbers::pi / 4);
  const auto tracks = load<Track>("tracks", "time,id,u,v,depth\n1,7,10,20,\n1,8,30,40,5\n").samples;
  EXPECT_TRUE(std::isnan(tracks.at(0).depth_m));
  EXPECT_EQ(tracks.at(1).id, 8);
}

TEST(Table, NamesWhatItCannotTellAndTheOptionThatSettlesIt) {
  EXPECT_THAT(load<Imu>("imu0", "\nt,a,b,c,d,e,f\n1,0,0,0,0,0,0\n").said,
              testing::AllOf(HasSubstr("table.txt:2: found no column for gyro_x"),
                             HasSubstr("source.imu0.columns.gyro_x")));
  EXPECT_THAT(load<Baro>("baro0", "t,pressure [psi]\n1,14\n").said,
              HasSubstr("source.baro0.units.pressure"));
  EXPECT_THAT(load<Baro>("baro0", "Remember to charge the batteries.\n").said,
              HasSubstr("table.txt is in no format"));
}

TEST(Table, SkipsBadRowsAndSaysWhere) {
  const auto [samples, said] =
      load<Distance>("range0", "t [s],range\n1,1\n2,oops\n3,1\n9000,1\n4,1\n5");
  EXPECT_EQ(samples.size(), 3);
  EXPECT_THAT(
      said,
      HasSubstr("table.txt:3: range is 'oops', which cannot be read; skipped this row and 2 more"));
}

TEST(Table, ReadsEveryRealEurocTable) {
  if (!fs::exists(data_path("euroc"))) GTEST_SKIP() << "no real data";
  for (const auto& entry : fs::recursive_directory_iterator(data_path("euroc"))) {
    const fs::path& file = entry.path();
    if ((file.extension() != ".csv" && file.extension() != ".txt") ||
        file.parent_path().filename() == "cam0")
      continue;
    Rig rig;
    rig.config.add_input(file);
    const kernel::Outcome outcome = rig.run();
    const auto lines = static_cast<double>(std::ranges::count(read_file(file), '\n'));
    const std::string channel = outcome.channels.contains("imu0") ? "imu0" : "vio";
    EXPECT_NEAR(outcome.channels.at(channel).delivered, lines, 10) << file;
    EXPECT_NEAR(to_seconds(outcome.first_ns), 1.41e9, 1e7) << file;
  }
}

}  // namespace
}  // namespace tb::test
