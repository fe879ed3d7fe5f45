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
    EXPECT_THAT(said, testing::AnyOf("", HasSubstr("not used: 'note';")));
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

TEST(Table, ReadsAnAttitudeHoweverItIsGiven) {
  const Xyzw facing_left{0, 0, 0.6, 0.8};
  for (const auto& [headings, cells] :
       std::map<std::string, std::string>{{"q0,q1,q2,q3", "0.8,0,0,0.6"},
                                          {"q[0],q[1],q[2],q[3]", "0.8,0,0,0.6"},
                                          {"Q1,Q2,Q3,Q4", "0.8,0,0,0.6"},
                                          {"qx,qy,qz", "0,0,0.6"},
                                          {"qx,qy,qz,qw", "0,0,0.6,"},
                                          {"roll,pitch,yaw", "0,0,73.7397953"},
                                          {"Roll,Pitch,Yaw", "0,0,1.28700222"},
                                          {"roll_deg,pitch_deg,yaw (rad)", "0,0,1.28700222"}}) {
    const auto [samples, said] =
        load<Pose>("vio", "time,x,y,z," + headings + "\n1,2,3,4," + cells + "\n");
    EXPECT_THAT(samples.at(0).q_frame_body, Pointwise(DoubleNear(1e-7), facing_left)) << headings;
    EXPECT_EQ(said.find("has no q_w") != std::string::npos, headings.starts_with("qx")) << said;
  }
  EXPECT_EQ(
      load<Pose>("vio", "time,x,y,z,q0,q1,q2,q3\n1,0,0,0,0,0,0.6,0.8\n", "{quaternion='xyzw'}")
          .samples.at(0)
          .q_frame_body,
      facing_left);
}

TEST(Table, ReadsAFixHoweverItIsGiven) {
  for (const char* text :
       {"time,lat,lon,alt,vn,ve,vd\n2,45,9,100,3,4,1\n",
        "time,lat,lon,alt,vel_east,vel_north,vel_up\n2,450000000,90000000,100.0,4,3,-1\n",
        "time,lat,lon,alt,speed,course,VZ\n2,45,9,100,5,53.130102354,1\n",
        "timestamp,lat,lon,alt,vel_n_m_s,vel_e_m_s,vel_d_m_s,vel_ned_valid\n"
        "2000000,450000000,90000000,100000,3,4,1,1\n",
        "timestamp,latitude_deg,longitude_deg,altitude_msl_m,vel_n_m_s,vel_e_m_s,vel_d_m_s\n"
        "2000000,45,9,100,3,4,1\n",
        "timestamp,TimeUS,I,Status,NSats,Lat,Lng,Alt,Spd,GCrs,VZ\n"
        "1700000000.5,2000000,0,3,12,45,9,100,5,53.130102354,1\n",
        "timestamp,GLOBAL_POSITION_INT.lat,GLOBAL_POSITION_INT.lon,GLOBAL_POSITION_INT.alt,"
        "GLOBAL_POSITION_INT.vx,GLOBAL_POSITION_INT.vy,GLOBAL_POSITION_INT.vz\n"
        "2.0,450000000,90000000,100000,300,400,100\n"}) {
    const auto [samples, said] = load<Gnss>("gnss0", text);
    ASSERT_EQ(samples.size(), 1) << text << said;
    EXPECT_EQ(samples[0].time_ns, ms(2000)) << text;
    EXPECT_NEAR(samples[0].latitude_rad, std::numbers::pi / 4, 1e-12) << text;
    EXPECT_NEAR(samples[0].altitude_m, 100, 1e-9) << text;
    EXPECT_THAT(samples[0].v_world_antenna_mps, Pointwise(DoubleNear(1e-8), Triple{4, 3, -1}))
        << text;
  }
}

TEST(Table, TurnsAnAutopilotsExportIntoOurFrames) {
  for (const char* text :
       {"timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],accelerometer_m_s2[0],"
        "accelerometer_m_s2[1],accelerometer_m_s2[2]\n5000,0.1,0.2,0.3,0,0,-9.80665\n",
        "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n5000,1,9,9,9,9,9,9\n5000,0,0.1,0.2,0.3,0,0,-9."
        "80665\n",
        "timestamp,RAW_IMU.xacc,RAW_IMU.yacc,RAW_IMU.zacc,RAW_IMU.xgyro,RAW_IMU.ygyro,"
        "RAW_IMU.zgyro\n0.005,0,0,-1000,100,200,300\n"}) {
    const auto [samples, said] = load<Imu>("imu0", text);
    ASSERT_EQ(samples.size(), 1) << text << said;
    EXPECT_EQ(samples[0].time_ns, ms(5)) << text;
    EXPECT_THAT(samples[0].gyro_radps, Pointwise(DoubleNear(1e-12), Triple{0.1, -0.2, -0.3}))
        << text;
    EXPECT_NEAR(samples[0].accel_mps2[2], kGravity, 1e-12) << text;
  }
  for (const char* text : {"timestamp,x,y,z,q[0],q[1],q[2],q[3]\n5000,1,2,3,1,0,0,0\n",
                           "time,north,east,down,roll,pitch,yaw\n1,1,2,3,0,0,0\n"}) {
    const Pose pose = load<Pose>("vio", text).samples.at(0);
    EXPECT_EQ(pose.p_frame_body_m, (Triple{2, 1, -3})) << text;
    EXPECT_NEAR(pose.q_frame_body[2], std::sqrt(0.5), 1e-12) << "facing north";
  }
}

TEST(Table, NamesUnusedColumnsAndAClimbRateOfTheWrongSign) {
  EXPECT_THAT(load<Pose>("vio", "time,x,y,z,yaw,battery\n1,0,0,0,1,12\n").said,
              HasSubstr("not used: 'yaw', 'battery';"));
  EXPECT_THAT(load<Gnss>("gnss0",
                         "time,lat,lon,alt,vx,vy,vz\n1,45,9,100,0,0,-2\n2,45,9,102,0,0,-2\n"
                         "3,45,9,104,0,0,-2\n")
                  .said,
              HasSubstr("source.gnss0.frame = \"ned\""));
}

TEST(Table, KeepsARowWithAnEmptyOptionalCell) {
  const auto [fixes, said] = load<Gnss>(
      "gnss0", "time,lat,lon,alt,fix,hdop,satellites\n1,45,9,1,,N/A,\n2,45,9,1,4,,NaN\n3,45,9,1\n");
  ASSERT_EQ(fixes.size(), 3) << said;
  EXPECT_EQ(said, "");
  EXPECT_EQ(fixes[1].fix, 4);
  EXPECT_EQ(load<Pose>("vio", "time,x,y,z,resets\n1,0,0,0,2\n2,0,0,0,\n").samples.at(1).resets, 2);
}

TEST(Table, IsRefusedIfItsTimesOverlapNoneOfTheOthers) {
  const Scratch scratch;
  const auto failure = [&](const char* offset) {
    Rig rig;
    rig.config.add_input(scratch.write("a.csv", "t [s],range\n100,1\n101,1\n102,1\n"), "range0");
    rig.config.add_input(scratch.write("b.csv", "t [s],range\n1,1\n2,1\n"), "range1");
    return rig.set(std::string("clock.range1.offset=") + offset).run().failure;
  };
  EXPECT_THAT(failure("0"),
              testing::ContainsRegex("b.csv .1.000 to 2.000 s. and .*a.csv.* do not overlap"));
  EXPECT_EQ(failure("99.5"), "");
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
