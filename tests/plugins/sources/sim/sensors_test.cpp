#include <numbers>
#include <tb/buffer.hpp>
#include <tb/imaging.hpp>

#include "flight.hpp"

namespace tb::test {
namespace {

/// Of the means over `count` samples.
double allan_deviation(const std::vector<Imu>& imu, Triple Imu::* triad, std::size_t count) {
  double square_sum = 0;
  double pairs = 0;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    double before = 0;
    for (std::size_t first = 0; first + count <= imu.size(); first += count) {
      double mean = 0;
      for (std::size_t i = 0; i < count; ++i)
        mean += (imu[first + i].*triad)[axis] / static_cast<double>(count);
      square_sum += first > 0 ? (mean - before) * (mean - before) : 0;
      pairs += first > 0 ? 1 : 0;
      before = mean;
    }
  }
  return std::sqrt(square_sum / pairs / 2);
}

TEST(SimulatedImu, WithoutNoiseItIntegratesBackToTheTruePath) {
  for (const std::string keys :
       {"imu0.rate = 400", "imu0.rate = 1200", "imu0.rate = 400\nvehicle = 'fixed_wing'"}) {
    Flight flight("duration = 30\nwind.speed = 4\n" + keys);
    perfect_imu(flight);
    const auto& imu = flight.collect<Imu>("imu0");
    const auto& truth = flight.collect<Pose>("truth");
    EXPECT_GT(flight.fly()["distance_flown"], 50);
    Vector3 p = vector(truth[0].p_frame_body_m);
    Vector3 v = vector(truth[0].v_frame_body_mps);
    Quaternion q = quaternion(truth[0].q_frame_body);
    for (std::size_t i = 1; i < imu.size(); ++i) {
      const double dt = to_seconds(imu[i].time_ns - imu[i - 1].time_ns);
      const Vector3 before = q * vector(imu[i - 1].accel_mps2);
      q *= exp_so3(dt / 2 * (vector(imu[i - 1].gyro_radps) + vector(imu[i].gyro_radps)));
      const Vector3 a = (before + q * vector(imu[i].accel_mps2)) / 2 - Vector3(0, 0, kGravity);
      p += dt * (v + dt / 2 * a);
      v += dt * a;
    }
    EXPECT_LT((p - vector(truth.back().p_frame_body_m)).norm(), 0.005) << keys;
  }
}

TEST(SimulatedImu, NoiseMatchesItsAllanDeviation) {
  Flight flight(
      "duration = 2000\nwait = 3000\nstep = 0.005\ntruth_rate = 1\n"
      "imu0 = {rate = 50, gyro_noise = 1e-3, gyro_bias_walk = 2e-3, accel_noise = 0.01, "
      "accel_bias_walk = 0.02}");
  const auto& imu = flight.collect<Imu>("imu0");
  flight.fly();
  for (const std::size_t count : {1, 10, 50, 250}) {
    const double tau_s = static_cast<double>(count) / 50;
    const double expected = std::sqrt((1e-6 / tau_s) + (4e-6 * tau_s / 3));
    EXPECT_NEAR(allan_deviation(imu, &Imu::gyro_radps, count) / expected, 1, 0.07) << tau_s;
    EXPECT_NEAR(allan_deviation(imu, &Imu::accel_mps2, count) / expected, 10, 0.7) << tau_s;
  }
}

TEST(SimulatedImu, RotorsShakeItUntilItClips) {
  Flight flight("duration = 20\nmission.kind = 'hover'\nimu0 = {rate = 1200, accel_range = 20}");
  perfect_imu(flight);
  flight.set("source.sim.imu0.accel_vibration=15");
  const auto& imu = flight.collect<Imu>("imu0");
  flight.fly();
  int crossings = 0;
  double highest = 0;
  for (std::size_t i = imu.size() - 1200; i < imu.size(); ++i) {
    crossings += imu[i].accel_mps2[0] > 0 && imu[i - 1].accel_mps2[0] <= 0 ? 1 : 0;
    highest = std::max(highest, imu[i].accel_mps2[2]);
  }
  EXPECT_NEAR(crossings, 80, 1);
  EXPECT_EQ(highest, 20);
  EXPECT_NEAR(imu[100].accel_mps2[2], kGravity, 1e-6) << "the rotors are still";
}

TEST(SimulatedSensors, SamplesArriveLateAndInOrder) {
  Flight flight(
      "duration = 5\ncam0.enabled = false\ngnss0 = {latency = 0.15, delay = 0.04, jitter = 0.02}");
  std::vector<Time> arrivals_ns;
  std::vector<Time> offsets_ns;
  flight.improvise("sink", "clock", [&](tb::Setup& setup) {
    setup.subscribe({.key = nullptr}, nullptr, {[&](const Message& message) {
                      const bool is_gnss = carries<Gnss>(*message.channel);
                      if (is_gnss) offsets_ns.push_back(time_of(message) % ms(200));
                      if (is_gnss || carries<Imu>(*message.channel)) {
                        EXPECT_EQ(message.arrival_ns - time_of(message), is_gnss ? ms(150) : 0);
                      }
                      arrivals_ns.push_back(message.arrival_ns);
                    }});
  });
  flight.fly();
  EXPECT_TRUE(std::ranges::is_sorted(arrivals_ns));
  ASSERT_GT(offsets_ns.size(), 20);
  EXPECT_EQ(std::ranges::min(offsets_ns), ms(40));
  EXPECT_THAT(std::ranges::max(offsets_ns),
              testing::AllOf(testing::Gt(ms(50)), testing::Le(ms(60))));
}

TEST(SimulatedSensors, GnssIsOnTheEllipsoidAndItsErrorIsCorrelated) {
  Flight flight(
      "duration = 3000\nstep = 0.005\ngnss0 = {rate = 1, correlation_time = 20}\n"
      "mission = {kind = 'circle', radius = 2000, speed = 10}\ntruth_rate = 1");
  const auto& fixes = flight.collect<Gnss>("gnss0");
  const auto& truth = flight.collect<Pose>("truth");
  flight.fly();
  const auto centred = [](double latitude, double longitude, double height) {
    const double normal =
        6378137 / std::sqrt(1 - (6.69437999e-3 * std::pow(std::sin(latitude), 2)));
    const double across = (normal + height) * std::cos(latitude);
    return Vector3(across * std::cos(longitude), across * std::sin(longitude),
                   ((normal * (1 - 6.69437999e-3)) + height) * std::sin(latitude));
  };
  const double latitude = 47.4 * std::numbers::pi / 180;
  const double longitude = 8.5 * std::numbers::pi / 180;
  const Quaternion q_earth_home = from_roll_pitch_yaw(
      {(std::numbers::pi / 2) - latitude, 0, (std::numbers::pi / 2) + longitude});
  Vector3 squares = Vector3::Zero();
  Vector3 last = Vector3::Zero();
  double steps = 0;
  for (const Gnss& fix : fixes) {
    const Vector3 error =
        q_earth_home.conjugate() * (centred(fix.latitude_rad, fix.longitude_rad, fix.altitude_m) -
                                    centred(latitude, longitude, 450)) -
        vector(at(truth, fix.time_ns).p_frame_body_m);
    squares += error.cwiseAbs2() / static_cast<double>(fixes.size());
    steps +=
        std::pow(error.x() - std::exchange(last, error).x(), 2) / static_cast<double>(fixes.size());
  }
  EXPECT_NEAR(std::sqrt(squares.x()), 1, 0.2);
  EXPECT_NEAR(std::sqrt(squares.y()), 1, 0.2);
  EXPECT_NEAR(std::sqrt(squares.z()), 1.5, 0.3);
  EXPECT_LT(std::sqrt(steps), 0.3);
}

const char* const kStraight = "duration = 40\nmission = {waypoints = [1000, 0, 10], speed = 10}\n";

TEST(SimulatedSensors, TheBarometerReadsHighWithSpeed) {
  Flight flight(std::string(kStraight) +
                "baro0 = {noise = 0, wander = 0, offset = 0, suction = 0.3, tilt_suction = 0}");
  const auto& baro = flight.collect<Baro>("baro0");
  flight.fly();
  EXPECT_NEAR(standard_altitude_m(baro[0].pressure_pa), 450.15, 0.01);
  EXPECT_NEAR(standard_altitude_m(baro.back().pressure_pa), 460.15 + (0.3 * 100 / 2 / kGravity),
              0.05);
}

TEST(SimulatedSensors, VioDriftsByAShareOfTheDistance) {
  Flight flight(std::string(kStraight) +
                "truth_rate = 100\nvio = {position_noise = 0, yaw_drift = 0, drift_length = 1e9}");
  const auto& vio = flight.collect<Pose>("vio");
  const auto& truth = flight.collect<Pose>("truth");
  const double distance_m = flight.fly()["distance_flown"];
  const Vector3 moved =
      vector(at(truth, vio.back().time_ns).p_frame_body_m) - vector(truth[0].p_frame_body_m);
  EXPECT_NEAR((vector(vio.back().p_frame_body_m) - moved).norm() / distance_m, 0.005, 1e-4);
}

TEST(SimulatedSensors, RangeFlowAndFieldFollowTheGeometry) {
  Flight flight(std::string(kStraight) + R"(
    sensors = ["range0", "flow0", "mag0"]
    home.declination = 0.2
    range0 = {noise = 0, spikes = 0.1}
    flow0 = {noise = 0, scale = 0}
    mag0 = {noise = 0, bias = 0, bias_walk = 0})");
  const auto& ranges = flight.collect<Distance>("range0");
  const auto& flow = flight.collect<Flow>("flow0");
  const auto& mag = flight.collect<Mag>("mag0");
  const auto& truth = flight.collect<Pose>("truth");
  flight.fly();
  const auto slant_m = [](const Pose& pose) {
    return pose.p_frame_body_m[2] / (quaternion(pose.q_frame_body) * Vector3::UnitZ()).z();
  };
  EXPECT_NEAR(std::ranges::count_if(ranges,
                                    [&](const Distance& it) {
                                      return std::abs(it.range_m - slant_m(at(truth, it.time_ns))) >
                                             1e-6;
                                    }),
              100, 30);
  EXPECT_NEAR(flow.back().flow_radps[1], -body_velocity(truth.back()).x() / slant_m(truth.back()),
              1e-3);
  const Vector3 field = quaternion(truth.back().q_frame_body) * vector(mag.back().field_tesla);
  EXPECT_NEAR(std::atan2(field.x(), field.y()), 0.2, 1e-6);
  EXPECT_NEAR(field.norm(), 48e-6, 2e-6);
  EXPECT_NEAR(std::asin(-field.z() / field.norm()), 1.11, 0.05) << "the dip at Zurich";
}

TEST(SimulatedSensors, TheLaserSeesWallsAndNothingDownTheCorridor) {
  Flight flight(R"(
    duration = 0.1
    sensors = ["scan"]
    scan = {beams = 7, noise = 0, field_of_view = 3.14159265}
    mission.height = 1
    world.kind = "corridor")");
  std::vector<float> ranges_m;
  flight.listen<Scan>("scan", [&](const Scan& scan) {
    const auto beams = elements<float>(scan.ranges_m);
    ranges_m.assign(beams.begin(), beams.end());
  });
  flight.fly();
  ASSERT_EQ(ranges_m.size(), 7);
  EXPECT_NEAR(ranges_m[0], 5, 1e-4);
  EXPECT_NEAR(ranges_m[2], 6 / std::cos(std::numbers::pi / 6), 1e-4);
  EXPECT_TRUE(std::isinf(ranges_m[3]));
}

}  // namespace
}  // namespace tb::test
