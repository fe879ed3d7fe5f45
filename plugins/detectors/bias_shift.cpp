#include <guard/directions.hpp>
#include <status/announcements.hpp>
#include <tb/detector.hpp>
#include <tb/geometry.hpp>
#include <tb/samples.hpp>

namespace {

using tb::Time;

constexpr Time kPeriodNs = 200'000'000;
constexpr double kMemoryS = 120;
// Another sensor's fault swings the biases too. Only a real bias comes to rest.
constexpr double kSmoothingS = 5;
constexpr double kTiltSigmas = 2;

/// Alarms while the filter's estimate of an IMU's bias rests far from where it had settled. A
/// filter that learns a failed IMU's bias falls quiet, and the IMU has failed all the same.
class BiasShift final : public tb::Detector {
 public:
  explicit BiasShift(tb::Setup& setup)
      : settling_ns_(
            setup.duration("settling", 15, "How long the filter takes to learn an IMU's biases")),
        accel_{setup.number("accel", 1, tb::positive("m/s^2"), "The largest healthy shift"),
               setup.number("initial_accel", 0.6, tb::positive("m/s^2"),
                            "What it has beyond this at the start counts as a shift")},
        gyro_{setup.number("gyro", 0.05, tb::positive("rad/s"), "The largest healthy shift")} {
    setup.subscribe({"estimate", {"main.estimate"}, "The estimate", TB_READ_ONE}, &BiasShift::take,
                    this);
    setup.subscribe({"imus", {"imu?"}, "Raw samples of the IMUs that may drive it"},
                    tb::type_of<tb::Imu>(),
                    {.receive = [](const tb::Message& /*sample*/) {},
                     .connect = [this](const tb::Channel& it) { imus_ |= it.sensor_bit; }});
    tb::on_announcement(setup, "*", [this](std::uint64_t sensor) {
      if (sensor == imu_) began_ns_ = tested_ns_;
    });
  }

 private:
  struct Bias {
    double limit;
    double largest_at_start = std::numeric_limits<double>::infinity();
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
    // A sensor that has failed may have taught the filter these biases.
    if ((faults().convicted(estimate.fused_sensors & ~imus_) & tb::kMotionAxes) != 0)
      pulled_ns_ = estimate.time_ns;
    const tb::Vector3 up = tb::quaternion(estimate.q_world_imu).conjugate() * tb::Vector3::UnitZ();
    // In a hover, a level bias cannot be told from a tilt.
    const tb::Triple& variance_rad2 = estimate.attitude_variance_rad2;
    const double hidden_mps2 =
        kTiltSigmas * tb::kGravity * std::sqrt(std::max(variance_rad2[0], variance_rad2[1]));
    test(accel_, estimate.accel_bias_mps2, {"accel_bias", "accel_bias_moved"}, tb::kAccelerometer,
         [&](const tb::Vector3& change) {
           const double level_mps2 = up.cross(change).norm();
           return std::hypot(up.dot(change), std::max(level_mps2 - hidden_mps2, 0.0));
         });
    // About the vertical, a bad compass teaches the filter a bias just as well.
    test(gyro_, estimate.gyro_bias_radps, {"gyro_bias", "gyro_bias_moved"}, tb::kGyro,
         [&](const tb::Vector3& change) { return up.cross(change).norm(); });
  }

  template <class Size>
  void test(Bias& bias, const tb::Triple& value, std::array<const char*, 2> kinds, tb::Axes axes,
            Size size_of) const {
    const bool settling = tested_ns_ - began_ns_ < settling_ns_;
    if (settling) bias.settled = bias.smooth = value;
    // What it learns in that time may already be the fault, as when it takes off shaking.
    const double excess = tb::vector(bias.settled).norm() / bias.largest_at_start;
    if (settling && excess > 1) bias.settled = tb::triple(tb::vector(bias.settled) / excess);
    for (std::size_t i = 0; i < 3; ++i)
      bias.smooth[i] += (value[i] - bias.smooth[i]) * tb::to_seconds(kPeriodNs) / kSmoothingS;
    if (tested_ns_ - pulled_ns_ < 2 * settling_ns_) bias.settled = bias.smooth;
    const auto from_smooth = [&](const tb::Triple& it) {
      return size_of(tb::vector(it) - tb::vector(bias.smooth));
    };
    const double shift = settling ? 0 : from_smooth(bias.settled);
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

  void state(tb::Archive& archive) override {
    archive(accel_, gyro_, imu_, tested_ns_, began_ns_, pulled_ns_);
  }

  Time settling_ns_;
  Bias accel_;
  Bias gyro_;
  std::uint64_t imus_ = 0;
  std::uint64_t imu_ = 0;
  Time tested_ns_ = tb::kNever;
  Time began_ns_ = 0;
  Time pulled_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(BiasShift, "bias_shift",
          "Alarms while an IMU's estimated bias is far from where it had settled")
