#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "logs.hpp"
#include "plugins/common/mcap/records.hpp"

// Against what pyulog, pymavlink, rosbag, rosbags and the MCAP project's suite find in real logs.

namespace tb::test {
namespace {

using Json = nlohmann::json;
using testing::DoubleNear, testing::Pointwise;

constexpr double kDegree = M_PI / 180;

auto is(const Triple& expected, double within = 1e-6) {
  return Pointwise(DoubleNear(within), expected);
}

/// By default from forward-right-down.
Triple triple(const Json& record, const std::string& stem, const Names& ends, double scale = 1,
              double flip = -1) {
  const auto at = [&](std::size_t i) { return scale * record.at(stem + ends[i]).get<double>(); };
  return {at(0), flip * at(1), flip * at(2)};
}
Triple xyz(const Json& vector) { return triple(vector, "", {"x", "y", "z"}, 1, 1); }
Triple place_of(const Gnss& gnss) {
  return {gnss.latitude_rad / kDegree, gnss.longitude_rad / kDegree, gnss.altitude_m};
}

class RealLogs : public testing::Test {
 protected:
  void SetUp() override {
    if (!fs::exists(data_path("logs"))) GTEST_SKIP() << "no real logs at " << data_path("logs");
  }

  /// Checks the counts of each log in a folder, and hands over its topics.
  static void each_log(const std::string& folder,
                       const std::function<void(const Replayed&, const Json&)>& check) {
    int logs = 0;
    for (const auto& entry : fs::recursive_directory_iterator(data_path("logs/" + folder))) {
      if (entry.path().extension() != ".json") continue;
      SCOPED_TRACE(entry.path());
      const Json expected = Json::parse(read_file(entry.path()));
      const Json& topics = expected.at(expected.contains("topics") ? "topics" : "messages");
      const Replayed log(entry.path().parent_path() / entry.path().stem().stem());
      std::map<std::string, std::uint64_t> counts;
      for (const auto& [name, topic] : topics.items()) {
        if (topic["count"] > 0)
          counts[name.substr(0, name.find('['))] += topic["count"].get<std::uint64_t>();
      }
      EXPECT_EQ(log.error, "");
      EXPECT_EQ(log.topics, counts);
      check(log, topics);
      ++logs;
    }
    EXPECT_GT(logs, 0);
  }

  static Json first(const Json& topics, const std::string& name) {
    return topics.contains(name) ? topics[name].value("first", Json()) : Json();
  }
};

TEST_F(RealLogs, Ulog) {
  each_log("ulog", [](const Replayed& log, const Json& topics) {
    const Names indexes{"[0]", "[1]", "[2]"};
    if (const Json it = first(topics, "sensor_combined[0]"); !it.is_null()) {
      const Imu imu = log.of<Imu>("imu0").at(0);
      EXPECT_EQ(imu.time_ns, it["timestamp"].get<Time>() * 1000);
      EXPECT_THAT(imu.gyro_radps, is(triple(it, "gyro_rad", indexes)));
      EXPECT_THAT(imu.accel_mps2, is(triple(it, "accelerometer_m_s2", indexes)));
    }
    if (const Json it = first(topics, "vehicle_gps_position[0]"); !it.is_null()) {
      const Gnss gnss = log.of<Gnss>("gnss0").at(0);
      EXPECT_NEAR(place_of(gnss)[0], it.value("latitude_deg", it.value("lat", 0.) * 1e-7), 1e-9);
      EXPECT_NEAR(gnss.altitude_m, it.value("altitude_msl_m", it.value("alt", 0.) * 1e-3), 1e-6);
      const double east_mps = it["vel_ned_valid"] == 0 ? kAbsent : it["vel_e_m_s"].get<double>();
      EXPECT_THAT(gnss.v_world_antenna_mps[0], testing::NanSensitiveDoubleNear(east_mps, 1e-6));
    }
    if (const Json it = first(topics, "vehicle_air_data[0]"); !it.is_null()) {
      EXPECT_EQ(log.of<Baro>("baro0").at(0).pressure_pa, it["baro_pressure_pa"].get<double>());
    }
    if (const Json it = first(topics, "vehicle_magnetometer[0]"); !it.is_null()) {
      EXPECT_THAT(log.of<Mag>("mag0").at(0).field_tesla,
                  is(triple(it, "magnetometer_ga", indexes, 1e-4), 1e-12));
    }
  });
}

TEST_F(RealLogs, DataFlash) {
  each_log("dataflash", [](const Replayed& log, const Json& topics) {
    const Names axes{"X", "Y", "Z"};
    const auto first_of = [&](const std::string& name) {
      return first(topics, topics.contains(name) ? name : name + "[0]");
    };
    if (const Json it = first_of("IMU"); !it.is_null()) {
      const Imu imu = log.of<Imu>("imu0").at(0);
      EXPECT_EQ(imu.time_ns, it.value("TimeUS", it.value("TimeMS", Time{0}) * 1000) * 1000);
      EXPECT_THAT(imu.gyro_radps, is(triple(it, "Gyr", axes)));
      EXPECT_THAT(imu.accel_mps2, is(triple(it, "Acc", axes)));
    }
    if (const Json it = first_of("MAG"); !it.is_null()) {
      EXPECT_THAT(log.of<Mag>("mag0").at(0).field_tesla, is(triple(it, "Mag", axes, 1e-7), 1e-12));
    }
    if (const Json it = first_of("BARO"); !it.is_null()) {
      EXPECT_EQ(log.of<Baro>("baro0").at(0).pressure_pa, it["Press"].get<double>());
    }
    EXPECT_THAT(place_of(log.of<Gnss>("gnss0").at(0)),
                is(triple(first_of("GPS"), "", {"Lat", "Lng", "Alt"}, 1, 1), 1e-9));
  });
}

TEST_F(RealLogs, Tlog) {
  each_log("tlog", [](const Replayed& log, const Json& /*topics*/) {
    EXPECT_GT(log.count("gnss0"), 1000U);
  });
  for (const std::string name : {"copter_noisy_link", "plane_apm_fast"}) {
    const fs::path path = data_path("logs/tlog/" + name + ".tlog");
    const Json topics = Json::parse(read_file(path.string() + ".expected.json"))["messages"];
    const Replayed log(path, "flight = 1");
    const Json raw = first(topics, "RAW_IMU[sys1/comp1]");
    const Imu imu = log.of<Imu>("imu0").at(0);
    EXPECT_EQ(imu.time_ns, raw["time_usec"].get<Time>() * 1000);
    EXPECT_THAT(imu.gyro_radps, is(triple(raw, "", {"xgyro", "ygyro", "zgyro"}, 1e-3)));
    EXPECT_THAT(imu.accel_mps2, is(triple(raw, "", {"xacc", "yacc", "zacc"}, kGravity / 1000)));
    EXPECT_NEAR(log.of<Baro>("baro0").at(0).pressure_pa,
                100 * first(topics, "SCALED_PRESSURE[sys1/comp1]")["press_abs"].get<double>(),
                1e-6);
  }
}

void check_ros(const Replayed& log, const std::string& type, const Json& it) {
  if (type.ends_with("/Imu") && it["linear_acceleration_covariance"][0] != -1) {
    const Json& stamp = it["header"]["stamp"];
    const Imu imu = log.of<Imu>("imu0").at(0);
    EXPECT_EQ(imu.time_ns, ms(1000 * stamp.value("secs", stamp.value("sec", Time{0}))) +
                               stamp.value("nsecs", stamp.value("nanosec", 0)));
    EXPECT_EQ(imu.gyro_radps, xyz(it["angular_velocity"]));
    EXPECT_EQ(imu.accel_mps2, xyz(it["linear_acceleration"]));
  } else if (type.ends_with("/NavSatFix") && log.count("onboard") == 0) {
    EXPECT_THAT(place_of(log.of<Gnss>("gnss0").at(0)),
                is(triple(it, "", {"latitude", "longitude", "altitude"}, 1, 1), 1e-9));
  } else if (type.ends_with("/Odometry")) {
    EXPECT_EQ(log.of<Pose>("odom").at(0).p_frame_body_m, xyz(it["pose"]["pose"]["position"]));
  } else if (type.ends_with("/MagneticField")) {
    EXPECT_EQ(log.of<Mag>("mag0").at(0).field_tesla, xyz(it["magnetic_field"]));
  } else if (type.ends_with("/FluidPressure")) {
    EXPECT_EQ(log.of<Baro>("baro0").at(0).pressure_pa, it["fluid_pressure"].get<double>());
  } else if (type.ends_with("/Range")) {
    EXPECT_EQ(log.of<Distance>("range0").at(0).range_m, it["range"].get<double>());
  } else if (type.ends_with("/LaserScan")) {
    EXPECT_EQ(log.of<Scan>("scan").at(0).first_angle_rad, it["angle_min"].get<double>());
  } else if (type.ends_with("/CameraInfo")) {
    EXPECT_EQ(log.of<CameraCalibration>("cam0.calibration").at(0).focal_px[0],
              it[it.contains("K") ? "K" : "k"][0].get<double>());
  } else if (type == "sensor_msgs/Image") {
    EXPECT_EQ(elements<std::uint8_t>(log.of<Image>("cam0").at(0).pixels)[7],
              it["data"]["head"][7].get<int>());
  }
}

TEST_F(RealLogs, Bags) {
  for (const char* folder : {"rosbag1", "rosbag2"}) {
    each_log(folder, [](const Replayed& log, const Json& topics) {
      for (const Json& topic : topics) {
        if (topic.contains("first")) check_ros(log, topic["type"], topic["first"]);
      }
    });
  }
}

/// As the suite writes records.
Json fields_of(const mcap::Records::Record& record) {
  using std::to_string;
  const auto numbers = [](log::Bytes bytes) {
    Json list = Json::array();
    for (const unsigned char byte : bytes) list.push_back(to_string(byte));
    return list;
  };
  log::Cursor in(record.body);
  if (record.op == mcap::kSchema) {
    const auto it = mcap::Schema::parse(in);
    return {{"data", numbers(it.data)},
            {"encoding", it.encoding},
            {"id", to_string(it.id)},
            {"name", it.name}};
  }
  if (record.op == mcap::kChannel) {
    const auto it = mcap::ChannelRecord::parse(in);
    return {{"id", to_string(it.id)},
            {"message_encoding", it.encoding},
            {"schema_id", to_string(it.schema)},
            {"topic", it.topic},
            {"metadata", it.metadata.empty() ? Json::object() : Json{{"foo", it["foo"]}}}};
  }
  const auto it = mcap::MessageRecord::parse(in);
  return {{"channel_id", to_string(it.channel)},
          {"data", numbers(it.data)},
          {"log_time", to_string(it.logged_ns)},
          {"publish_time", to_string(it.published_ns)},
          {"sequence", to_string(it.sequence)}};
}

TEST_F(RealLogs, McapConformance) {
  int files = 0;
  for (const auto& entry : fs::directory_iterator(data_path("logs/mcap_conformance"))) {
    if (entry.path().extension() != ".mcap") continue;
    SCOPED_TRACE(entry.path());
    const Json suite = Json::parse(read_file(entry.path().string() + ".expected.json"));
    std::vector<Json> expected;
    for (const Json& record : suite["records"]) {
      if (record["type"] != "Schema" && record["type"] != "Channel" && record["type"] != "Message")
        continue;
      Json& fields = expected.emplace_back();
      for (const Json& field : record["fields"]) fields[field[0].get<std::string>()] = field[1];
    }
    std::vector<Json> found;
    mcap::Records records(entry.path(),
                          [](auto, auto, const char* cause) { ADD_FAILURE() << cause; });
    while (const auto* record = records.next()) found.push_back(fields_of(*record));
    EXPECT_EQ(found, expected);
    const Replayed log(entry.path());
    EXPECT_EQ(log.error + log.warnings, "");
    ++files;
  }
  EXPECT_GT(files, 0);
}

TEST_F(RealLogs, LasersFramesAndVideo) {
  EXPECT_EQ(Replayed(data_path("laser/csail.clf")).count("scan"), 1988U);
  EXPECT_EQ(Replayed(data_path("thermal/nadir")).of<Image>("cam0").at(11).bits, 16U);
  const Replayed flight(data_path("euroc/V1_01_easy"));
  EXPECT_THAT(flight.channels, testing::ElementsAre("cam0", "cam0.calibration", "imu0", "truth"));
  EXPECT_EQ(flight.count("cam0"), 90U);

  const auto video = fs::directory_iterator(data_path("horizon/videos"))->path();
  std::vector<Time> times_ns;
  Rig rig("[source.cam0]\npath = '" + video.string() + "'");
  rig.listen<Image>("cam0", [&](const Image& image) { times_ns.push_back(image.time_ns); }).run();
  ASSERT_GT(times_ns.size(), 300U);
  EXPECT_NEAR(to_seconds(times_ns.back()), static_cast<double>(times_ns.size() - 1) / 30, 0.01);
}

}  // namespace
}  // namespace tb::test
