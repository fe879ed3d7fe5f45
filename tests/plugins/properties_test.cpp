// What must hold of the filter and the kernel together, on flights and accidents drawn by seed.

#include <gmock/gmock.h>

#include <Eigen/Cholesky>
#include <tb/geometry.hpp>
#include <tb/mitigation.hpp>
#include <tb/random.hpp>
#include <tb/state_blocks.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

// It assumes just the noise that the synthetic flight has.
const std::string kFilter = R"(
  estimator.main.plugin = "eskf"
  sensor.imu0 = { plugin = "imu", gyro_noise = 2e-4, accel_noise = 2e-3, gyro_bias_walk = 1e-7, accel_bias_walk = 1e-6 }
  sensor.vio = { plugin = "pose", position_noise = 0.02, attitude_noise = 0.01, position_drift = 0, yaw_drift = 0 }
)";

/// Its last second has no aid, so that all that is late arrives.
struct Flight {
  std::vector<Imu> imu;
  std::vector<Pose> poses;
  std::vector<Baro> pressures;
  Random random;
  Time most_late_ns = 0;

  explicit Flight(int seed) : random(seed) {
    Rig rig("source.flight = { plugin = 'synthetic', duration = 12 }\nrun.seed = " +
            std::to_string(seed));
    rig.listen<Imu>("imu0", [this](const Imu& it) { imu.push_back(it); });
    rig.listen<Pose>("vio", [this](const Pose& it) {
      if (it.time_ns > ms(11'000)) return;
      poses.push_back(it);
      pressures.push_back({it.time_ns + (random.uniform() < 0.5 ? 0 : ms(7)),
                           standard_pressure_pa(it.p_frame_body_m[2] + random.normal(0.3))});
    });
    rig.run();
  }

  /// A channel keeps its own order, as a link does.
  template <class M>
  std::vector<Time> arrivals_of(const std::vector<M>& samples, Time limit_ns) {
    std::vector<Time> arrivals_ns;
    Time last_ns = 0;
    for (const M& it : samples) {
      const auto late_ns = static_cast<Time>(random.uniform() * static_cast<double>(limit_ns));
      arrivals_ns.push_back(last_ns = std::max(last_ns, it.time_ns + late_ns));
    }
    return arrivals_ns;
  }

  Estimate fly(const std::function<void(Rig&)>& more = [](Rig& /*rig*/) {}) {
    Rig rig(kFilter + "sensor.baro0.plugin = 'baro'");
    rig.feed("imu0", imu, arrivals_of(imu, most_late_ns / 20));
    rig.feed("vio", poses, arrivals_of(poses, most_late_ns));
    rig.feed("baro0", pressures, arrivals_of(pressures, most_late_ns));
    Estimate last;
    rig.listen<Estimate>("main.estimate", [&](const Estimate& it) { last = it; });
    more(rig);
    EXPECT_THAT(rig.run().warnings, testing::IsEmpty());
    EXPECT_EQ(last.time_ns, imu.back().time_ns);
    return last;
  }
};

/// Passes on the VIO a verdict that depends only on the measurement's time. From `from_ns` on that
/// is rejection, which it learns at `decided_ns`, and then makes good by a rewind.
class Judge final : public Mitigation {
 public:
  Judge(Setup& setup, Time from_ns, Time decided_ns) : from_ns_(from_ns), decided_ns_(decided_ns) {
    setup.subscribe({nullptr, {"main.vio.pose"}}, &Judge::judge, this);
  }

  static std::function<void(Rig&)> of(Time from_ns, Time decided_ns) {
    return [=](Rig& rig) {
      rig.guest("mitigation", "judge", [=](tb::Setup& setup) {
        return std::make_unique<Judge>(setup, from_ns, decided_ns);
      });
    };
  }

 private:
  void judge(const Innovation& innovation) {
    Random random(innovation.time_ns);
    if (random.uniform() < 0.2) reject(TB_AXIS_X | TB_AXIS_YAW);
    if (random.uniform() < 0.2) deweight(10);
    if (innovation.time_ns < decided_ns_) return;
    reject(kAllAxes);
    if (!std::exchange(rewound_, true)) rewind(from_ns_, channel().sensor_bit, kAllAxes);
  }

  Time from_ns_;
  Time decided_ns_;
  bool rewound_ = false;
};

auto state_of(const Estimate& it) {
  return std::tuple(it.p_world_imu_m, it.v_world_imu_mps, it.q_world_imu, it.gyro_bias_radps,
                    it.accel_bias_mps2, it.position_covariance_m2, it.attitude_variance_rad2);
}

class Properties : public testing::TestWithParam<int> {
 protected:
  Flight flight_{GetParam()};
};

TEST_P(Properties, AnyOrderOfArrivalGivesTheSameState) {
  const auto verdicts = Judge::of(ms(20'000), ms(20'000));
  const Estimate on_time = flight_.fly(verdicts);
  for (const Time late_ns : {ms(3), ms(80), ms(900)}) {
    flight_.most_late_ns = late_ns;
    EXPECT_EQ(state_of(flight_.fly(verdicts)), state_of(on_time)) << late_ns;
  }
}

TEST_P(Properties, ARewindEqualsHavingExcludedTheSensor) {
  const Time from_ns = from_seconds(flight_.random.uniform(1, 8));
  const Time decided_ns = from_seconds(flight_.random.uniform(8.1, 10.9));
  flight_.most_late_ns = GetParam() % 2 == 0 ? 0 : ms(200);
  const Estimate rewound = flight_.fly(Judge::of(from_ns, decided_ns));
  EXPECT_EQ(state_of(rewound), state_of(flight_.fly(Judge::of(from_ns, from_ns))));
  EXPECT_NE(state_of(rewound), state_of(flight_.fly(Judge::of(decided_ns, decided_ns))));
}

void expect_symmetric_and_positive(const StateBlocks& it) {
  const auto P = Eigen::Matrix<double, TB_ERROR_SIZE, TB_ERROR_SIZE>::Map(it.covariance[0].data());
  ASSERT_TRUE(P == P.transpose()) << it.time_ns;
  if (it.time_ns > ms(1000)) {  // until a sensor fixes them, some states are zero by definition
    ASSERT_EQ(P.llt().info(), Eigen::Success) << it.time_ns;
  }
}

TEST_P(Properties, TheCovarianceStaysSymmetricAndPositiveThroughGapsJumpsAndResets) {
  Random& random = flight_.random;
  const Time gap_ns = from_seconds(random.uniform(2, 9));
  const Time length_ns = from_seconds(random.uniform(0.1, 1));
  std::erase_if(flight_.imu, [&](const Imu& it) {
    return it.time_ns > gap_ns && it.time_ns < gap_ns + length_ns;
  });
  std::uint32_t resets = 0;
  for (Pose& pose : flight_.poses) {
    pose.resets = resets += random.uniform() < 0.02 ? 1 : 0;
    if (random.uniform() < 0.02) pose.p_frame_body_m[1] += random.normal(10);
  }
  flight_.most_late_ns = ms(100);
  int count = 0;
  flight_.fly([&](Rig& rig) {
    rig.listen<StateBlocks>("main.state", [&](const StateBlocks& it) {
      if (++count % 10 == 0) expect_symmetric_and_positive(it);
    });
  });
  EXPECT_GT(count, 2000);
}

TEST_P(Properties, TurningTheWorldTurnsTheResult) {
  const Estimate plain = flight_.fly();
  const Quaternion turn = about_z(flight_.random.uniform(-3.14, 3.14));
  for (Pose& pose : flight_.poses) {
    pose.p_frame_body_m = triple(turn * vector(pose.p_frame_body_m));
    pose.q_frame_body = xyzw(turn * quaternion(pose.q_frame_body));
  }
  const Estimate turned = flight_.fly();
  EXPECT_LT((vector(turned.p_world_imu_m) - turn * vector(plain.p_world_imu_m)).norm(), 1e-6);
  EXPECT_LT((vector(turned.v_world_imu_mps) - turn * vector(plain.v_world_imu_mps)).norm(), 1e-6);
  EXPECT_LT(quaternion(turned.q_world_imu).angularDistance(turn * quaternion(plain.q_world_imu)),
            1e-6);
  EXPECT_LT((vector(turned.accel_bias_mps2) - vector(plain.accel_bias_mps2)).norm(), 1e-6);
}

INSTANTIATE_TEST_SUITE_P(Seeds, Properties, testing::Range(0, 8));

TEST(Endurance, TheFilterIsAsConsistentInItsTenthHourAsInItsFirst) {
  constexpr Time kHourNs = ms(3'600'000);
  Rig rig(kFilter + "source.flight = { plugin = 'synthetic', duration = 35999 }");
  std::array<double, 10> nees{};
  Pose truth;
  rig.listen<Pose>("truth", [&](const Pose& it) { truth = it; });
  rig.listen<Estimate>("main.estimate", [&](const Estimate& it) {
    if (it.time_ns % ms(10'000) != ms(5005)) return;  // far enough apart to be independent
    Innovation error{.rows = 3};
    for (int i = 0; i < 3; ++i) {
      error.residual[i] =
          it.p_world_imu_m[i] - truth.p_frame_body_m[i] - (0.005 * truth.v_frame_body_mps[i]);
      std::ranges::copy(it.position_covariance_m2[i], error.covariance[i].begin());
    }
    nees.at(it.time_ns / kHourNs) += error.mahalanobis_squared() / 360;
  });
  rig.run();
  // The mean of 360 draws of chi-squared with 3 degrees has a sigma of 0.13.
  EXPECT_THAT(nees, testing::Each(testing::DoubleNear(3, 0.55)));
}

}  // namespace
}  // namespace tb::test
