#include <bzlib.h>
#include <gmock/gmock.h>
#include <lz4frame.h>
#include <sqlite3.h>
#include <zstd.h>

#include "logs.hpp"
#include "plugins/common/mcap/wire.hpp"

namespace tb::test {
namespace {

using std::uint16_t, std::uint8_t;
using testing::DoubleNear, testing::ElementsAre, testing::HasSubstr, testing::Pointwise;

constexpr Time kYear2023Ns = ms(1'700'000'000'000);

Replayed replay(const std::string& bytes, const std::string& settings = "") {
  const Scratch scratch;
  return Replayed(scratch.write("log", bytes), settings);
}

std::string compressed(const std::string& method, std::string bytes) {
  std::string out(bytes.size() + 4096, '\0');
  auto size = static_cast<unsigned>(out.size());
  if (method == "zstd") size = ZSTD_compress(out.data(), size, bytes.data(), bytes.size(), 1);
  if (method == "lz4")
    size = LZ4F_compressFrame(out.data(), size, bytes.data(), bytes.size(), nullptr);
  if (method == "bz2")
    BZ2_bzBuffToBuffCompress(out.data(), &size, bytes.data(), bytes.size(), 1, 0, 0);
  return out.substr(0, size);
}

std::string imu_messages(std::uint32_t id, const std::vector<Time>& times_ns, Time lag_ns = 0) {
  std::string records;
  for (const Time time_ns : times_ns)
    records += bag_message(id, time_ns + lag_ns, ros1_imu(time_ns));
  return records;
}

std::string cdr_pressure(Time stamp_ns, double pressure_pa) {
  return pack('\0', '\1', uint16_t{0}, ros1_header(stamp_ns).substr(4, 8),
              sized(pack("base", '\0')), std::string(7, '\0'), pressure_pa, 0.);
}

TEST(Bag, UnpacksChunksAndLosesOnlyADamagedOne) {
  const std::string connection = bag_connection(0, "/imu", "sensor_msgs/Imu");
  for (const std::string method : {"bz2", "lz4"}) {
    const auto chunk = [&](const std::string& records) {
      return bag_chunk(method, records.size(), compressed(method, records));
    };
    std::string first = chunk(connection + imu_messages(0, ticks(10)));
    const std::string rest = chunk(imu_messages(0, ticks(20, ms(10'100)))) + connection;
    EXPECT_EQ(replay(bag(first + rest)).count("imu0"), 30U) << method;
    first[bag_chunk(method, 0, "").size()] = 'x';
    const Replayed damaged = replay(bag(first + rest));
    EXPECT_EQ(damaged.count("imu0"), 20U) << method;
    EXPECT_THAT(damaged.warnings, HasSubstr("at byte 51: a damaged chunk"));
  }
}

TEST(Mcap, UnpacksChunksAndKeepsTheStartOfOneThatIsCut) {
  const std::string plain = imu_log(Format::kMcap, ticks(3000));
  const std::string records = plain.substr(25, plain.size() - 75);
  for (const std::string method : {"zstd", "lz4"}) {
    const std::string bytes =
        mcap_file(mcap_chunk(method, records.size(), compressed(method, records)));
    EXPECT_EQ(replay(bytes).count("imu0"), 3000U) << method;
    const Replayed cut = replay(bytes.substr(0, bytes.size() / 2));
    EXPECT_GT(cut.count("imu0"), 1000U) << method;
    EXPECT_THAT(cut.warnings, HasSubstr("at byte 25: the file is cut off inside a chunk"));
  }
}

TEST(Mcap, ReadsAChunkOfSeveralFrames) {
  const std::string plain = imu_log(Format::kMcap, ticks(10));
  const std::string records = plain.substr(25, plain.size() - 75);
  for (const std::string method : {"zstd", "lz4"}) {
    const std::string frames =
        compressed(method, records.substr(0, 500)) + compressed(method, records.substr(500));
    EXPECT_EQ(replay(mcap_file(mcap_chunk(method, records.size(), frames))).count("imu0"), 10U)
        << method;
  }
}

TEST(Cdr, ReadsOnlyThePlainKinds) {
  const auto second_field = [](char kind, std::size_t padding) {
    const std::string bytes = pack('\0', kind, uint16_t{0}, 7, std::string(padding, '\0'), 0.5);
    ros::Wire wire(bytes, ros::Encoding::kCdr);
    wire.read<int>();
    const auto value = wire.read<double>();
    return wire.ok() ? value : -1;
  };
  EXPECT_EQ(second_field(0x01, 4), 0.5);
  EXPECT_EQ(second_field(0x07, 0), 0.5);
  EXPECT_EQ(second_field(0x11, 0), 0.5);
  EXPECT_EQ(second_field(0x03, 4), -1) << "a parameter list";
  EXPECT_EQ(second_field(0x09, 4), -1) << "delimited";
}

TEST(Bag, UsesHeaderStampsAndMovesOnlyTopicsOnAnotherClock) {
  std::string records = bag_connection(0, "/imu", "sensor_msgs/Imu");
  const std::array<std::pair<const char*, Time>, 3> offsets{
      {{"/late", -ms(3000)}, {"/other", ms(1'000'000)}, {"/unstamped", kNever}}};
  for (std::uint32_t i = 0; i < 3; ++i)
    records += bag_connection(i + 1, offsets[i].first, "sensor_msgs/FluidPressure");
  for (const Time time_ns : ticks(500)) {
    records += imu_messages(0, {time_ns}, kYear2023Ns);
    for (std::uint32_t i = 0; i < 3; ++i) {
      const Time stamp_ns = std::max<Time>(0, time_ns + offsets[i].second);
      records += bag_message(i + 1, time_ns + kYear2023Ns, pack(ros1_header(stamp_ns), 1e5, 0.));
    }
  }
  const Replayed log = replay(bag(records));
  for (const char* channel : {"imu0", "baro0", "baro1", "baro2"})
    ASSERT_EQ(log.count(channel), 500U) << channel;
  EXPECT_EQ(log.of<Imu>("imu0")[0].time_ns, ms(10'000));
  EXPECT_EQ(log.of<Baro>("baro0")[0].time_ns, ms(7000));
  EXPECT_EQ(log.of<Baro>("baro1")[0].time_ns, ms(10'000));
  EXPECT_EQ(log.of<Baro>("baro2")[0].time_ns, ms(10'000));
  EXPECT_THAT(log.outcome.warnings, ElementsAre(HasSubstr("/other is stamped on another clock")));
}

TEST(Bag, InterleavesTopicsThatWereWrittenOneAfterAnother) {
  const Replayed log =
      replay(bag(bag_connection(0, "/a", "sensor_msgs/Imu") + imu_messages(0, ticks(1000)) +
                 bag_connection(1, "/b", "sensor_msgs/Imu") + imu_messages(1, ticks(1000))));
  ASSERT_EQ(log.order.size(), 2000U);
  EXPECT_EQ(log.order[1], "imu1 10000000000");
  EXPECT_EQ(log.warnings, "");
}

TEST(Bag, LetsTheUserChooseTopics) {
  const std::string bytes = bag(bag_connection(0, "/fast", "sensor_msgs/Imu") +
                                bag_connection(1, "/slow", "sensor_msgs/Imu") +
                                imu_messages(1, ticks(2)) + imu_messages(0, ticks(5)));
  EXPECT_EQ(replay(bytes).count("imu0"), 5U);
  const Replayed swapped = replay(bytes, "topics = { imu0 = 'slow' }");
  EXPECT_EQ(swapped.count("imu0"), 2U);
  EXPECT_EQ(swapped.count("imu1"), 5U);
  EXPECT_THAT(replay(bytes, "topics = { imu1 = '' }").channels, ElementsAre("imu0"));
  EXPECT_THAT(replay(bytes, "topics = { imu0 = '/slaw' }").error,
              HasSubstr("did you mean '/slow'"));
}

TEST(Bag, JoinsAFixWithItsVelocityAndTurnsOdometryIntoTheFrame) {
  std::string records = bag_connection(0, "/gps/fix", "sensor_msgs/NavSatFix") +
                        bag_connection(1, "/gps/vel", "geometry_msgs/TwistStamped") +
                        bag_connection(2, "/vins/odometry", "nav_msgs/Odometry") +
                        bag_connection(3, "/vicon/pose", "geometry_msgs/PoseStamped");
  const std::array<double, 36> covariance{};
  const Xyzw facing_north{0, 0, std::sqrt(0.5), std::sqrt(0.5)};
  for (const Time t : ticks(2)) {
    records += bag_message(0, t,
                           pack(ros1_header(t), '\0', uint16_t{1}, 47., 8., 500.,
                                std::array<double, 9>{4, 0, 0, 0, 4, 0, 0, 0, 9}, '\2')) +
               bag_message(1, t, pack(ros1_header(t), Triple{1, 2, 3}, Triple{})) +
               bag_message(2, t,
                           pack(ros1_header(t), sized("body"), Triple{}, facing_north, covariance,
                                Triple{1, 0, 0}, Triple{}, covariance)) +
               bag_message(3, t, pack(ros1_header(t), Triple{}, facing_north));
  }
  const Replayed log = replay(bag(records));
  ASSERT_THAT(log.channels, ElementsAre("gnss0", "truth", "vio"));
  EXPECT_THAT(log.of<Gnss>("gnss0").at(1).v_world_antenna_mps, ElementsAre(1, 2, 3));
  EXPECT_EQ(log.of<Gnss>("gnss0").at(1).vertical_accuracy_m, 3);
  EXPECT_THAT(log.of<Pose>("vio").at(0).v_frame_body_mps,
              Pointwise(DoubleNear(1e-12), Triple{0, 1, 0}));
}

TEST(Bag, RepacksPixelsAndGivesTheCalibrationFirst) {
  const Time t = ms(1000);
  const Replayed log = replay(bag(
      bag_connection(0, "/cam0/image", "sensor_msgs/Image") +
      bag_connection(1, "/cam1/image", "sensor_msgs/Image") +
      bag_connection(2, "/cam1/camera_info", "sensor_msgs/CameraInfo") +
      bag_connection(3, "/cam2/image/compressed", "sensor_msgs/CompressedImage") +
      bag_message(0, t, pack(ros1_header(t), 2, 1, sized("rgb8"), '\0', 4, sized("rgb.RGB."))) +
      bag_message(1, t, pack(ros1_header(t), 1, 1, sized("mono16"), '\1', 2, sized("\x12\x34"))) +
      bag_message(3, t, pack(ros1_header(t), sized("pgm"), sized("P5\n2 1\n255\nab"))) +
      bag_message(2, t,
                  pack(ros1_header(t), 1, 1, sized("equidistant"), 1, 0.1,
                       std::array<double, 30>{400, 0, 320, 0, 410, 240}))));
  EXPECT_THAT(elements<char>(log.of<Image>("cam0").at(0).pixels),
              ElementsAre('b', 'g', 'r', 'B', 'G', 'R'));
  EXPECT_THAT(elements<uint16_t>(log.of<Image>("cam1").at(0).pixels), ElementsAre(0x1234));
  EXPECT_THAT(elements<char>(log.of<Image>("cam2").at(0).pixels), ElementsAre('a', 'b'));
  EXPECT_EQ(log.order[0], "cam1.calibration 1000000000");
  const auto camera = log.of<CameraCalibration>("cam1.calibration").at(0);
  EXPECT_EQ(camera.lens, CameraCalibration::kFisheye);
  EXPECT_THAT(camera.focal_px, ElementsAre(400, 410));
}

TEST(Bag, FitsACalibrationToBinnedAndCroppedImages) {
  const Time t = ms(1000);
  const Replayed log = replay(
      bag(bag_connection(0, "/cam/image", "sensor_msgs/Image") +
          bag_connection(1, "/cam/camera_info", "sensor_msgs/CameraInfo") +
          bag_message(0, t, pack(ros1_header(t), 1, 2, sized("mono8"), '\0', 2, sized("ab"))) +
          bag_message(
              1, t,
              pack(ros1_header(t), 480, 640, sized("plumb_bob"), 0,
                   std::array<double, 30>{400, 0, 320, 0, 400, 240}, 2, 4, 100, 40, 4, 4, '\0'))));
  const auto camera = log.of<CameraCalibration>("cam0.calibration").at(0);
  EXPECT_THAT((std::array{camera.width, camera.height}), ElementsAre(2, 1));
  EXPECT_THAT(camera.focal_px, ElementsAre(200, 100));
  EXPECT_THAT(camera.centre_px, ElementsAre(110, 50));
}

void write_database(const fs::path& path, const std::vector<Time>& times_ns) {
  sqlite3* database = nullptr;
  sqlite3_open(path.c_str(), &database);
  sqlite3_exec(database,
               "PRAGMA synchronous = OFF; BEGIN; CREATE TABLE topics(id INTEGER PRIMARY KEY, name, "
               "type, serialization_format);"
               "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
               "INSERT INTO topics VALUES(1, '/baro', 'sensor_msgs/msg/FluidPressure', 'cdr')",
               nullptr, nullptr, nullptr);
  sqlite3_stmt* insert = nullptr;
  sqlite3_prepare_v2(database, "INSERT INTO messages VALUES(NULL, 1, ?, ?)", -1, &insert, nullptr);
  for (const Time time_ns : times_ns) {
    const std::string message = cdr_pressure(time_ns, 9e4);
    sqlite3_bind_int64(insert, 1, time_ns);
    sqlite3_bind_blob64(insert, 2, message.data(), message.size(), nullptr);
    sqlite3_step(insert);
    sqlite3_reset(insert);
  }
  sqlite3_finalize(insert);
  sqlite3_exec(database, "COMMIT", nullptr, nullptr, nullptr);
  sqlite3_close(database);
}

TEST(Rosbag2, ReadsTheFilesOfAFolderInOrderWithoutMetadata) {
  const Scratch scratch;
  fs::create_directory(scratch / "my bag #1?");
  write_database(scratch / "my bag #1?/bag_10.db3", ticks(5, ms(60'000)));
  write_database(scratch / "my bag #1?/bag_2.db3", ticks(20));
  const Replayed log(scratch / "my bag #1?");
  EXPECT_EQ(log.error + log.warnings, "");
  ASSERT_EQ(log.count("baro0"), 25U);
  EXPECT_EQ(log.of<Baro>("baro0")[24].pressure_pa, 9e4);
}

TEST(Rosbag2, KeepsWhatIsWholeInACutOrDamagedDatabase) {
  const Scratch scratch;
  write_database(scratch / "bag.db3", ticks(2000));
  std::string bytes = read_file(scratch / "bag.db3");
  const Replayed cut = replay(bytes.substr(0, bytes.size() / 2));
  EXPECT_GT(cut.count("baro0"), 800U);
  EXPECT_THAT(cut.warnings, HasSubstr("cut off or damaged after row"));
  const Replayed damaged = replay(bytes.replace(10 * 4096UL, 4096, 4096, 'x'));
  EXPECT_GT(damaged.count("baro0"), 1900U);
  EXPECT_THAT(damaged.warnings, HasSubstr("messages lost"));
}

}  // namespace
}  // namespace tb::test
