#include <tb/detector.hpp>
#include <tb/geometry.hpp>
#include <tb/samples.hpp>

namespace {

using tb::Time;

constexpr Time kPeriodNs = 200'000'000;
constexpr double kMemoryS = 120;
// Another sensor's fault swings the biases too. Only a real bias comes to rest.
constexpr double kSmoothingS = 5;

/// Alarms while the filter's estimate of an IMU's bias rests far from where it had settled. A
/// filter that learns a failed IMU's bias falls quiet, and the IMU has failed all the same.
class BiasShift final : public tb::Detector {
 public:
  explicit BiasShift(tb::Setup& setup)
      : settling_ns_(
            setup.duration("settling", 15, "How long the filter takes to learn an IMU's biases")),
        accel_{setup.number("accel", 1, tb::positive("m/s^2"), "The largest healthy shift")},
        gyro_{setup.number("gyro", 0.05, tb::positive("rad/s"), "The largest healthy shift")} {
    setup.subscribe({"estimate", {"main.estimate"}, "The estimate", TB_READ_ONE}, &BiasShift::take,
                    this);
    setup.subscribe({"imus", {"imu?"}, "Raw samples of the IMUs that may drive it"},
                    tb::type_of<tb::Imu>(),
                    {.receive = [](const tb::Message& /*sample*/) {},
                     .connect = [this](const tb::Channel& it) { imus_ |= it.sensor_bit; }});
  }

 private:
  struct Bias {
    double limit;
    tb::Triple settled{};
    tb::Triple smooth{};
    double unrest = 0;  ///< How far it has lately been from its smoothed value.
  };

  void take(const tb::Estimate& estimate) {
    if (estimate.time_ns - tested_ns_ < kPeriodNs) return;
    const std::uint64_t imu = estimate.fused_sensors & imus_;
    const bool restarted =
        estimate.time_ns - std::exchange(tested_ns_, estimate.time_ns) > 10 * kPeriodNs;
    if (std::exchange(imu_, imu) != imu || restarted) began_ns_ = estimate.time_ns;
    if (imu == 0) return;
    test(accel_, estimate.accel_bias_mps2, tb::Vector3::Zero(), {"accel_bias", "accel_bias_moved"},
         tb::kAccelerometer);
    // About the vertical, a bad compass teaches the filter a bias just as well.
    const tb::Vector3 up = tb::quaternion(estimate.q_world_imu).conjugate() * tb::Vector3::UnitZ();
    test(gyro_, estimate.gyro_bias_radps, up, {"gyro_bias", "gyro_bias_moved"}, tb::kGyro);
  }

  void test(Bias& bias, const tb::Triple& value, const tb::Vector3& ignored,
            std::array<const char*, 2> kinds, tb::Axes axes) const {
    if (tested_ns_ - began_ns_ < settling_ns_) bias.settled = bias.smooth = value;
    for (std::size_t i = 0; i < 3; ++i)
      bias.smooth[i] += (value[i] - bias.smooth[i]) * tb::to_seconds(kPeriodNs) / kSmoothingS;
    const auto from_smooth = [&](const tb::Triple& it) {
      const tb::Vector3 change = tb::vector(it) - tb::vector(bias.smooth);
      return (change - ignored * ignored.dot(change)).norm();
    };
    const double shift = from_smooth(bias.settled);
    bias.unrest =
        std::max(from_smooth(value), bias.unrest * (1 - (tb::to_seconds(kPeriodNs) / kSmoothingS)));
    for (std::size_t i = 0; i < 3 && shift < bias.limit / 2; ++i)
      bias.settled[i] += (value[i] - bias.settled[i]) * tb::to_seconds(kPeriodNs) / kMemoryS;
    report(channel(),
           {std::max(shift - bias.unrest, 0.0), bias.limit, kinds[0], tb::kNever, axes, imu_},
           tb::Basis(0.2).on(imu_, axes));
    // This one accuses nobody. It holds a conviction until the bias has come to rest.
    report(channel(),
           {std::max(shift, from_smooth(value)), bias.limit / 2, kinds[1], tb::kNever, axes, imu_},
           tb::Basis(0, TB_BASIS_SUPPORTING).on(imu_, axes));
  }

  void state(tb::Archive& archive) override { archive(accel_, gyro_, imu_, tested_ns_, began_ns_); }

  Time settling_ns_;
  Bias accel_;
  Bias gyro_;
  std::uint64_t imus_ = 0;
  std::uint64_t imu_ = 0;
  Time tested_ns_ = tb::kNever;
  Time began_ns_ = 0;
};

}  // namespace

TB_PLUGIN(BiasShift, "bias_shift",
          "Alarms while an IMU's estimated bias is far from where it had settled")
