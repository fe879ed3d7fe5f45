#include <gmock/gmock.h>

#include "logs.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre, testing::HasSubstr;

/// A type that no plugin knows, with a field of each kind.
struct Probe {
  Time time_ns = 0;
  std::uint32_t small = 0;
  std::array<double, 6> many{};
  Text<8> word{};
  std::int64_t large = 0;
  tb_buffer bulk{};
  Time since_ns = 0;

  static constexpr const char* kType = "probe";
  static void describe(Fields<Probe>& f) {
    f.add("small", &Probe::small);
    f.add_optional("many", &Probe::many, "m");
    f.add("word", &Probe::word);
    f.add("large", &Probe::large);
    f.add("bulk", &Probe::bulk);
    f.add_time("since", &Probe::since_ns);
  }
};

constexpr std::string_view kBulk = "twelve bytes";
constexpr tb_buffer kBuffer{kBulk.data(), kBulk.size(), nullptr, nullptr, nullptr};

/// Far more than one chunk of IMU samples, and two probes that arrive late.
fs::path record_probes(const Scratch& scratch) {
  std::vector<Imu> imu;
  for (const Time time_ns : ticks(15'000, 0))
    imu.push_back({time_ns, {0.1, 0.2, 0.3}, {0, 0, 9.8}});
  const Probe probe{ms(5), 7, {1. / 3, kAbsent}, Text<8>("hello"), -(1LL << 60), kBuffer, ms(1)};
  Probe later = probe;
  later.time_ns = ms(6);
  Rig rig("[sink.mcap]\nplugin = 'mcap'");
  rig.feed("imu0", imu).feed<Probe>("probe", {probe, later}, {ms(10), ms(25)});
  EXPECT_EQ(rig.run(scratch / "").failure, "");
  return scratch / "run.mcap";
}

TEST(McapRecording, GivesBackAnyTypeWithItsTimesAndOrder) {
  const Scratch scratch;
  const Replayed log(record_probes(scratch));
  EXPECT_EQ(log.error + log.warnings, "");
  ASSERT_EQ(log.order.size(), 15'002U);
  EXPECT_THAT(std::span(log.order).first(6),
              ElementsAre("imu0 0", "imu0 10000000", "probe 10000000", "imu0 20000000",
                          "probe 25000000", "imu0 30000000"));
  const Probe probe = log.of<Probe>("probe").at(0);
  EXPECT_EQ(std::tuple(probe.time_ns, probe.small, probe.many[0], probe.word.view(), probe.large,
                       probe.since_ns),
            std::tuple(ms(5), 7U, 1. / 3, std::string_view("hello"), -(1LL << 60), ms(1)));
  EXPECT_TRUE(std::isnan(probe.many[1]));
  EXPECT_THAT(elements<char>(probe.bulk), testing::ElementsAreArray(kBulk));
}

TEST(McapRecording, SurvivesACutAndRefusesALaterVersion) {
  const Scratch scratch;
  std::string bytes = read_file(record_probes(scratch));
  const Replayed cut(scratch.write("cut", bytes.substr(0, bytes.size() * 3 / 4)));
  EXPECT_GT(cut.count("imu0"), 9000U);
  EXPECT_THAT(cut.warnings, HasSubstr("cut off"));
  bytes[bytes.find("truebearing.version") + 23] = '2';
  EXPECT_THAT(Replayed(scratch.write("later", bytes)).error, HasSubstr("later version"));
}

TEST(McapRecording, IsReadByTheReferenceLibrary) {
  const fs::path folder = source_path("tests/peers");
  if (!fs::exists(folder / "node_modules")) GTEST_SKIP() << "run `npm ci` in " << folder;
  const Scratch scratch;
  const Finished node = execute({"node", folder / "read_mcap.mjs", record_probes(scratch)});
  EXPECT_EQ(node.code, 0) << node.errors;
  EXPECT_THAT(node.out, HasSubstr("15002 messages in 300 chunks"));
  EXPECT_THAT(node.out, HasSubstr("imu0 truebearing/msg/Imu 15000 "
                                  "{\"time_ns\":\"0\",\"arrival_ns\":\"0\",\"gyro_x\":0.1,"));
  EXPECT_THAT(
      node.out,
      HasSubstr(
          R"("small":7,"many":[0.3333333333333333,null,0,0,0,0],"word":"hello","large":"-1152921504606846976","bulk":[116,)"));
}

TEST(Recordings, ReplayASimulatedFlightToTheSameBytes) {
  const Scratch scratch;
  const auto run = [&](const std::string& out, const std::string& config) {
    const Finished finished = truebearing(
        {"run", "--out", scratch / out, source_path("configs/airframes/sim_quadrotor.toml"),
         source_path("configs/strategies/navigate.toml"), scratch.write("run.toml", config)});
    EXPECT_EQ(finished.code, 0) << finished.errors;
    return read_file(scratch / out / "trajectory.tum");
  };
  const std::string flown = run(
      "flown", "source.sim.duration = 15\nsink.mcap.plugin = 'mcap'\nsink.euroc.plugin = 'euroc'");
  ASSERT_GT(flown.size(), 10'000U);
  const std::string replay = "source.sim.enabled = false\nsource.log.path = ";
  EXPECT_TRUE(run("from_mcap", replay + "'flown/run.mcap'") == flown);
  EXPECT_TRUE(run("from_euroc", replay + "'flown/mav0'") == flown);
}

TEST(EurocRecording, GivesBackImagesCalibrationsAndEverySensor) {
  const Scratch scratch;
  const CameraCalibration camera{
      ms(1000), 3, 2, 1, {400, 401}, {1.5, 1}, {0.1, 0.2}, {1, 2, 3}, {0.5, -0.5, 0.5, -0.5}, 0.01};
  const Pose pose{ms(1010), {1. / 3, 2, 3}, {0.6, 0, 0, 0.8}};
  Rig rig("[sink.euroc]\nplugin = 'euroc'");
  rig.guest("source", "camera", [&](tb::Setup& setup) {
    struct Once final : Source {
      std::function<void()> publish;
      bool read() override {
        publish();
        return false;
      }
    };
    auto source = std::make_unique<Once>();
    source->publish = [&camera,
                       calibration = setup.advertise<CameraCalibration>("cam0.calibration"),
                       images = setup.advertise<Image>("cam0", "cam0")] {
      calibration.publish(camera);
      images.publish({ms(1000), 3, 2, 1, 16, kBuffer});
    };
    return source;
  });
  rig.feed<Pose>("vio", {pose}, {ms(1090)}).feed<Distance>("range0", {{ms(1020), 2.5}});
  rig.feed<Flow>("flow0", {{ms(1030), {0.1, 0.2}}})
      .feed<Track>("tracks", {{ms(1040), 1, 2, 3}, {ms(1040), 2, 4, 5}});
  ASSERT_EQ(rig.run(scratch / "").failure, "");

  const Replayed log(scratch / "mav0");
  EXPECT_EQ(log.error + log.warnings, "");
  ASSERT_THAT(log.order, ElementsAre("cam0.calibration 1000000000", "cam0 1000000000",
                                     "range0 1020000000", "flow0 1030000000", "tracks 1040000000",
                                     "tracks 1040000000", "vio 1090000000"));
  EXPECT_THAT(elements<char>(log.of<Image>("cam0")[0].pixels), testing::ElementsAreArray(kBulk));
  const auto read = log.of<CameraCalibration>("cam0.calibration")[0];
  EXPECT_EQ(
      std::tie(read.lens, read.distortion, read.p_imu_camera_m, read.q_imu_camera, read.delay_s),
      std::tie(camera.lens, camera.distortion, camera.p_imu_camera_m, camera.q_imu_camera,
               camera.delay_s));
  EXPECT_EQ(log.of<Pose>("vio")[0].p_frame_body_m, pose.p_frame_body_m);
  EXPECT_EQ(log.of<Pose>("vio")[0].q_frame_body, pose.q_frame_body);
  EXPECT_THAT(log.of<Flow>("flow0")[0].flow_radps, ElementsAre(0.1, 0.2));
}

}  // namespace
}  // namespace tb::test
