#include <tb/detector.hpp>
#include <tb/samples.hpp>
#include <tb/status.hpp>

namespace {

using tb::Time;

// The smallest full scales in use, less a little for calibration: 250 degrees a second, and 2 g.
constexpr double kLeastGyroRangeRadps = 4.2;
constexpr double kLeastAccelRangeMps2 = 19;
// Calibration mixes a little of the other axes into one that is at its limit.
constexpr double kFlatShare = 0.005;
constexpr int kLeastFlatSamples = 5;
constexpr Time kReportSpacingNs = 100'000'000;
constexpr double kVibrationMemoryS = 1;
constexpr double kClipMemoryS = 1;
// Clips a second. Healthy logs count one or two, and a burst of full throttle some tens. A hundred
// is a percent or more of a driver's samples, and shifts the mean by enough to matter.
constexpr double kNotableClips = 10;
constexpr double kHeavyClips = 100;
constexpr double kMostClips = 300;  // so that one large burst fades quickly

/// Finds an IMU that is driven beyond what it can measure.
///
/// An axis that stays flat at the largest value that it has ever read, at a usual full scale, is
/// saturated. Heavy clipping for seconds on end is a fault too; a landing's is
/// over at once. Vibration or lighter clipping is none, but if the IMU then disagrees with a
/// sensor, it is the IMU.
class Saturation final : public tb::Detector {
 public:
  explicit Saturation(tb::Setup& setup)
      : flat_s_(setup.number("window", 0.2, tb::positive("s"), "How long an axis must stay flat")),
        clipping_s_(setup.number(
            "clipping", 3, tb::positive("s"),
            "How long the driver's count of clipped samples must rise by 100 a second")),
        vibration_mps2_(setup.number("vibration", 12, tb::positive("m/s^2"),
                                     "RMS on the worst axis, above which it is likely to alias")) {
    setup.subscribe({"watch", {"imu?"}, "Raw samples"}, &Saturation::test_samples, this);
    setup.subscribe({"status", {"imu?.status"}, "The driver's counters", TB_READ_OPTIONAL},
                    &Saturation::test_counters, this);
  }

 private:
  /// One axis.
  struct Plateau {
    double peak = 0;
    double level = 0;
    Time since_ns = 0;
    int samples = 0;

    /// For how long it has been flat at its peak.
    double follow(double value, Time time_ns, double least_range) {
      const double size = std::abs(value);
      peak = std::max(peak, size);
      if (size < least_range || size < (1 - (4 * kFlatShare)) * peak ||
          std::abs(value - level) > kFlatShare * size) {
        level = value;
        since_ns = time_ns;
        samples = 0;
      }
      return ++samples > kLeastFlatSamples ? tb::to_seconds(time_ns - since_ns) : 0;
    }
  };
  struct Samples {
    tb::Imu last{.time_ns = tb::kNever};
    std::array<Plateau, 3> gyro;
    std::array<Plateau, 3> accel;
    tb::Triple variance_m2ps4{};
    Time reported_ns = tb::kNever;
  };
  struct Counter {
    double count = tb::kAbsent;
    double recent = 0;
    Time time_ns = tb::kNever;
    Time light_ns = 0;  ///< When it was last not heavy.
  };

  void test_samples(const tb::Imu& imu) {
    Samples& it = samples_[channel()];
    const tb::Imu last = std::exchange(it.last, imu);
    const double dt_s = last.time_ns == tb::kNever ? 0 : tb::to_seconds(imu.time_ns - last.time_ns);
    double gyro_s = 0;
    double accel_s = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      gyro_s =
          std::max(gyro_s, it.gyro[i].follow(imu.gyro_radps[i], imu.time_ns, kLeastGyroRangeRadps));
      accel_s = std::max(accel_s,
                         it.accel[i].follow(imu.accel_mps2[i], imu.time_ns, kLeastAccelRangeMps2));
      const double step_mps2 = imu.accel_mps2[i] - last.accel_mps2[i];
      it.variance_m2ps4[i] += ((step_mps2 * step_mps2 / 2) - it.variance_m2ps4[i]) *
                              std::min(dt_s / kVibrationMemoryS, 0.1);
    }
    if (imu.time_ns - it.reported_ns < kReportSpacingNs) return;
    it.reported_ns = imu.time_ns;
    tell({gyro_s, flat_s_, "gyro_saturated", imu.time_ns - tb::from_seconds(gyro_s), tb::kGyro});
    tell({accel_s, flat_s_, "accel_saturated", imu.time_ns - tb::from_seconds(accel_s),
          tb::kAccelerometer});
    tell({std::sqrt(std::ranges::max(it.variance_m2ps4)), vibration_mps2_, "vibration", tb::kNever,
          tb::kAccelerometer},
         TB_BASIS_SUPPORTING);
  }

  void test_counters(const tb::ImuStatus& status) {
    auto& [accel, gyro] = counters_[channel()];
    test_counter(accel, status.accel_clips, status.time_ns, "accel_clipping", tb::kAccelerometer);
    test_counter(gyro, status.gyro_clips, status.time_ns, "gyro_clipping", tb::kGyro);
    if (!std::isnan(status.accel_clips))
      tell({accel.recent, kNotableClips, "accel_clips", tb::kNever, tb::kAccelerometer},
           TB_BASIS_SUPPORTING);
  }

  void test_counter(Counter& it, double count, Time time_ns, const char* kind, tb::Axes axes) {
    if (std::isnan(count)) return;
    const double dt_s = tb::to_seconds(time_ns - std::exchange(it.time_ns, time_ns));
    const double more = std::fmax(count - std::exchange(it.count, count), 0);
    it.recent = std::min((it.recent * std::exp(-dt_s / kClipMemoryS)) + more, kMostClips);
    if (it.recent < kHeavyClips || dt_s > clipping_s_) it.light_ns = time_ns;
    tell({tb::to_seconds(time_ns - it.light_ns), clipping_s_, kind, it.light_ns, axes});
  }

  /// Most faults of an IMU leave these tests quiet, so their silence does not clear it.
  void tell(const tb::Evidence& evidence, std::uint32_t flags = 0) const {
    report(channel(), evidence, tb::Basis(0.02, flags).on(channel().sensor_bit, evidence.axes));
  }

  void state(tb::Archive& archive) override { archive(samples_, counters_); }

  double flat_s_;
  double clipping_s_;
  double vibration_mps2_;
  tb::PerChannel<Samples> samples_;
  tb::PerChannel<std::array<Counter, 2>> counters_;
};

}  // namespace

TB_PLUGIN(Saturation, "saturation", "Finds an IMU that saturates, clips or is shaken hard")
