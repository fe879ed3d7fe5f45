#include <gmock/gmock.h>

#include "logs.hpp"

namespace tb::test {
namespace {

using testing::DoubleNear, testing::ElementsAre, testing::HasSubstr, testing::Pointwise;

constexpr const char* kGrey = "P5\n2 1\n255\nab";
constexpr const char* kKalibr = R"(cam0:
  T_cam_imu:
  - [0, -1, 0, 0.1]
  - [1, 0, 0, 0.2]
  - [0, 0, 1, 0.3]
  - [0, 0, 0, 1]
  camera_model: pinhole
  distortion_coeffs: [0.1, 0.2, 0.3, 0.4]
  distortion_model: equidistant
  intrinsics: [190, 191, 254, 256]
  resolution: [512, 512]
  timeshift_cam_imu: -0.02
)";

void write(const Scratch& scratch, const std::string& name, const std::string& bytes) {
  fs::create_directories((scratch / name).parent_path());
  scratch.write(name, bytes);
}

TEST(Kalibr, InvertsTheMountAndTheTimeShift) {
  const Scratch scratch;
  const auto camera =
      Replayed(scratch.write("chain", kKalibr)).of<CameraCalibration>("cam0.calibration").at(0);
  EXPECT_THAT(camera.p_imu_camera_m, Pointwise(DoubleNear(1e-12), Triple{-0.2, 0.1, -0.3}));
  EXPECT_THAT(camera.q_imu_camera, Pointwise(DoubleNear(1e-4), Xyzw{0, 0, -0.7071, 0.7071}));
  EXPECT_THAT(camera.distortion, ElementsAre(0.1, 0.2, 0.3, 0.4, 0));
  EXPECT_EQ(camera.lens, CameraCalibration::kFisheye);
  EXPECT_EQ(camera.delay_s, 0.02);
}

TEST(Kalibr, NamesTheLineOfAMistake) {
  const Scratch scratch;
  const auto error_with = [&](const std::string& right, const std::string& wrong) {
    std::string text = kKalibr;
    return Replayed(scratch.write("chain", text.replace(text.find(right), right.size(), wrong)))
        .error;
  };
  EXPECT_THAT(error_with("pinhole", "omni"), HasSubstr("chain:7: the camera model is 'omni'"));
  EXPECT_THAT(error_with("190, ", ""), HasSubstr("chain:10: 'intrinsics' must be a list of 4"));
}

TEST(Euroc, ReadsATumViFolderOrOneSensorOfIt) {
  const Scratch scratch;
  write(scratch, "set/dso/camchain.yaml", kKalibr);
  write(scratch, "set/mav0/imu0/data.csv",
        "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m "
        "s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n"
        "1520000000000000000,1,2,3,0,0,9.8\n1520000000005000000,1,2,3,0,0,9.8\n");
  write(scratch, "set/mav0/mocap0/data.csv",
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y "
        "[],q_RS_z []\n1520000000002000000,1,2,3,1,0,0,0\n");
  write(
      scratch, "set/mav0/cam0/data.csv",
      "#timestamp [ns],filename\r\n1520000000001000000,a.pgm,\r\n1520000000051000000,gone.pgm\r\n");
  write(scratch, "set/mav0/cam0/data/a.pgm", kGrey);

  const Replayed set(scratch / "set");
  EXPECT_THAT(set.order, ElementsAre("cam0.calibration 1520000000000000000",
                                     "imu0 1520000000000000000", "cam0 1520000000001000000",
                                     "truth 1520000000002000000", "imu0 1520000000005000000"));
  EXPECT_THAT(set.of<Pose>("truth").at(0).q_frame_body, ElementsAre(0, 0, 0, 1));
  EXPECT_THAT(set.warnings, HasSubstr("gone.pgm: is missing"));
  EXPECT_THAT(Replayed(scratch / "set/mav0/cam0/", "", "thermal").channels,
              ElementsAre("thermal", "thermal.calibration"));
}

TEST(Images, TakeTimesFromTheirNamesOrElseFromTheRate) {
  const Scratch scratch;
  write(scratch, "counted/frame10.pgm", "P5\n1 1\n65535\n\x12\x34");
  write(scratch, "counted/frame9.pgm", "broken");
  write(scratch, "counted/frame8.pgm", kGrey);
  write(scratch, "counted/notes.txt", "of the flight");
  const Replayed counted(scratch / "counted", "rate = 10");
  EXPECT_THAT(counted.order, ElementsAre("cam0 0", "cam0 200000000"));
  EXPECT_THAT(elements<std::uint16_t>(counted.of<Image>("cam0").at(1).pixels), ElementsAre(0x1234));
  EXPECT_THAT(counted.warnings, HasSubstr("frame9.pgm: cannot be decoded"));

  write(scratch, "stamped/1305031102.175304.pgm", kGrey);
  EXPECT_THAT(Replayed(scratch / "stamped", "", "cam1").order,
              ElementsAre("cam1 1305031102175304000"));
  EXPECT_THAT(Replayed(scratch / "stamped/1305031102.175304.pgm").order, ElementsAre("cam0 0"));
  EXPECT_THAT(Replayed(scratch.write("cut.png", "\x89PNG\r\n\x1A\n and no more")).error,
              HasSubstr("cut.png: no image in it can be decoded"));
}

TEST(Carmen, GivesEachScanItsOdometryAndIpcStamp) {
  const Scratch scratch;
  const Replayed log(scratch.write("log",
                                   "# a comment\nPARAM robot_width 0.5 host 0\n"
                                   "FLASER 3 1.5 81.9 2.5 9 9 9 1 2 0 100.25 host 0.1\n"
                                   "FLASER 3 1.5 81.9"));
  EXPECT_THAT(log.order, ElementsAre("odom 100250000000", "scan 100250000000"));
  const Scan scan = log.of<Scan>("scan").at(0);
  EXPECT_THAT(elements<float>(scan.ranges_m), ElementsAre(1.5, INFINITY, 2.5));
  EXPECT_DOUBLE_EQ(scan.first_angle_rad, -M_PI / 2);
  EXPECT_DOUBLE_EQ(scan.angle_step_rad, M_PI / 2);
  EXPECT_THAT(log.of<Pose>("odom").at(0).p_frame_body_m, ElementsAre(1, 2, 0));
  EXPECT_THAT(log.warnings, HasSubstr("log:4: a record that is cut short"));
}

TEST(Carmen, ReadsLasersThatDescribeThemselves) {
  const Scratch scratch;
  const Replayed log(scratch.write(
      "log", "ROBOTLASER1 0 -1 2 0.5 8 0.01 0 2 1.5 8 1 77 9 9 9 3 4 0 0 0 0 0 0 7.5 host 0\n"));
  EXPECT_THAT(elements<float>(log.of<Scan>("scan").at(0).ranges_m), ElementsAre(1.5, INFINITY));
  EXPECT_EQ(log.of<Scan>("scan").at(0).angle_step_rad, 0.5);
  EXPECT_THAT(log.of<Pose>("odom").at(0).p_frame_body_m, ElementsAre(3, 4, 0));
}

}  // namespace
}  // namespace tb::test
