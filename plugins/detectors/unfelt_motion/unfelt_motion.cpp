#include <guard/directions.hpp>
#include <guard/scatter.hpp>
#include <tb/detector.hpp>

#include "inertial_track.hpp"

namespace tb::unfelt {
namespace {

constexpr std::array kSpansS{1.2, 2.4};
constexpr std::array kStepSpansS{0.6, 2.4};
constexpr std::array kStepPowers{0.9, 0.6};
constexpr double kStepSigmas = 4;
constexpr double kMemoryS = 20;

/// Holds a sensor's changes of velocity against those that the IMU felt.
///
/// Let e be the sensor's velocity minus the integral of the IMU's acceleration. The statistic is
/// the mean of e over the latest T minus its mean over the T before. It shows a step in the
/// sensor's velocity, or an error in the IMU's acceleration, whatever else the filter fuses. It
/// sees only the onset. How much it scatters is learned from the flight.
///
/// A step too small to raise a fault is still reported, with its direction. When a position later
/// drifts from this velocity, that tells a diagnosis which of the two has changed.
class UnfeltMotion final : public Detector {
 public:
  explicit UnfeltMotion(Setup& setup)
      : threshold_(
            setup.number("threshold", 6, positive("sigma"), "Of the change that was not felt")),
        accel_error_mps2_(
            setup.number("accel_error", 0.1, at_least(0, "m/s^2"),
                         "Of a healthy IMU's acceleration, beyond what the filter admits")),
        share_(
            setup.number("share", 0.2, at_least(0), "More, with how hard the vehicle manoeuvres")) {
    setup.subscribe({"watch", {"main.gnss?.velocity"}, "Innovations of positions or velocities"},
                    &UnfeltMotion::take_innovation, this);
    setup.subscribe({"imus", {"imu?.inertial"}, "All IMUs that may drive the estimate"},
                    &UnfeltMotion::take_imu, this);
    setup.subscribe({"estimate", {"main.estimate"}, "Gives the attitude and biases", TB_READ_ONE},
                    &UnfeltMotion::integrate, this);
  }

 private:
  /// What has been learned of one direction of one sensor.
  struct Usual {
    std::array<RunningScatter, kSpansS.size()> changes;
    std::array<RunningScatter, kStepSpansS.size()> steps;
  };
  struct Sensor {
    GapTrack gaps;
    Usual level;
    Usual vertical;
    void state(Archive& archive) { archive(gaps, level, vertical); }
  };
  struct Direction {
    Axes axes;
    Vector3 mask;
    double sample_variance;
  };

  void take_imu(const Inertial& imu) {
    imus_ |= channel().sensor_bit;
    if ((estimate_.fused_sensors & channel().sensor_bit) == 0) return;
    if (std::exchange(imu_bit_, channel().sensor_bit) != channel().sensor_bit) inertial_.clear();
    imu_ = imu;
  }

  void integrate(const Estimate& estimate) {
    if (((estimate.known_axes ^ estimate_.known_axes) & TB_AXIS_YAW) != 0) inertial_.clear();
    estimate_ = estimate;
    inertial_.add(imu_, estimate);
  }

  void take_innovation(const Innovation& whole) {
    const Innovation innovation =
        whole.only((whole.axes() & kPosition) != 0 ? kPosition : kVelocity);
    Sensor& sensor = sensors_[channel()];
    // Or the end of a freeze would count as motion that was not felt.
    if ((faults().evident(channel().sensor_bit) & innovation.axes()) != 0) sensor.gaps.clear();
    if (innovation.rows == 0 || !sensor.gaps.add(innovation, inertial_)) return;
    if (const Axes axes = innovation.axes() & kLevelAxes;
        axes != 0 && (estimate_.known_axes & TB_AXIS_YAW) != 0) {
      const Direction level{
          axes, {1, 1, 0}, (innovation.noise_variance[0] + innovation.noise_variance[1]) / 2};
      test(sensor.gaps, level, sensor.level, "unfelt");
      measure_steps(sensor.gaps, level, sensor.level, {"step", "slow_step"});
    }
    if (const Axes axes = innovation.axes() & kVerticalAxes; axes != 0) {
      const Direction vertical{axes, {0, 0, 1}, innovation.noise_variance[innovation.rows - 1]};
      test(sensor.gaps, vertical, sensor.vertical, "unfelt_climb");
      measure_steps(sensor.gaps, vertical, sensor.vertical, {"climb_step", "slow_climb_step"});
    }
  }

  /// What the sensor's noise, the IMU's and the attitude's should give, by their own accounts.
  [[nodiscard]] double modelled_variance(const Change& change, const Direction& direction) const {
    const Triple& attitude_rad2 = estimate_.attitude_variance_rad2;
    const double tilt_rad2 = direction.mask.x() * std::max(attitude_rad2[0], attitude_rad2[1]);
    const double accel_variance =
        (accel_error_mps2_ * accel_error_mps2_) + (kGravity * kGravity * tilt_rad2 / 4);
    const double gain = (direction.axes & kPosition) != 0 ? 6 / (change.span_s * change.span_s)
                                                          : 2 / static_cast<double>(change.samples);
    return (gain * direction.sample_variance) + (accel_variance * change.span_s * change.span_s) +
           change.noise_m2ps2;
  }

  void test(const GapTrack& gaps, const Direction& direction, Usual& usual, const char* kind) {
    const double share_squared =
        (share_ * share_) + (direction.mask.x() * estimate_.attitude_variance_rad2[2]);
    Evidence evidence{kAbsent, threshold_,     kind,
                      kNever,  direction.axes, channel().sensor_bit | imu_bit_};
    Basis basis(0.3, TB_BASIS_PREDICTION | TB_BASIS_TRANSIENT);
    for (std::size_t i = 0; i < kSpansS.size(); ++i) {
      const std::optional<Change> change = gaps.change(kSpansS[i]);
      if (!change) continue;
      const double unfelt_mps = change->unfelt_mps.cwiseProduct(direction.mask).norm();
      // Stated noise has a wide margin, so a quiet flight earns a sharper test.
      const double modelled = modelled_variance(*change, direction);
      const double variance = std::max(modelled / ((direction.axes & kPosition) != 0 ? 2 : 4),
                                       usual.changes[i].variance(modelled)) +
                              (share_squared * change->effort_mps * change->effort_mps);
      usual.changes[i].add(now(), unfelt_mps / direction.mask.norm(), modelled, kMemoryS);
      if (unfelt_mps / std::sqrt(variance) <= evidence.statistic) continue;
      evidence.statistic = unfelt_mps / std::sqrt(variance);
      Vector3::Map(basis.rate_mps) = change->unfelt_mps.cwiseProduct(direction.mask);
      evidence.onset_ns = change->time_ns - from_seconds(change->span_s / 2);
    }
    if (evidence.onset_ns == kNever) evidence.statistic = 0;
    report(channel(), evidence, basis.on(channel().sensor_bit, direction.axes));
  }

  /// An IMU that has failed, or is at odds with its twin, is no witness between two other sensors.
  [[nodiscard]] bool is_imu_unfit() const {
    return std::ranges::any_of(faults(), [&](const tb_fault& it) {
      return it.state == TB_FAILED_SENSOR && (sensors_of(it) & imu_bit_) != 0 &&
             (sensors_of(it) & ~imus_) == 0;
    });
  }

  /// The short span is the sharper, since the IMU errs less over it. The long one sees a step that
  /// takes seconds to build up.
  void measure_steps(const GapTrack& gaps, const Direction& direction, Usual& usual,
                     std::array<const char*, 2> kinds) {
    if (is_imu_unfit()) return;
    for (std::size_t i = 0; i < kStepSpansS.size(); ++i) {
      const std::optional<Change> change = gaps.change(kStepSpansS[i]);
      if (!change) continue;
      const Vector3 step_mps = change->unfelt_mps.cwiseProduct(direction.mask);
      const double modelled = modelled_variance(*change, direction);
      const double sigma_mps =
          std::sqrt(std::max(modelled / 16, usual.steps[i].variance(modelled)) +
                    std::pow(share_ * change->felt_mps / 4, 2));
      usual.steps[i].add(now(), step_mps.norm() / direction.mask.norm(), modelled, kMemoryS);

      Basis basis(kStepPowers[i], TB_BASIS_SUPPORTING | TB_BASIS_TRANSIENT);
      Vector3::Map(basis.rate_mps) = step_mps;
      basis.blind_mps = kStepSigmas * sigma_mps;
      report(channel(),
             {step_mps.norm() / sigma_mps, kStepSigmas, kinds[i], change->time_ns, direction.axes},
             basis.on(channel().sensor_bit, direction.axes));
    }
  }

  void on_replay(std::uint32_t phase) override {
    if (phase == TB_REPLAY_REWIND) inertial_.catch_up();
  }

  void state(Archive& archive) override {
    archive(estimate_, imu_, imu_bit_, imus_, inertial_, sensors_);
  }

  double threshold_;
  double accel_error_mps2_;
  double share_;
  Estimate estimate_;
  Inertial imu_;
  std::uint64_t imu_bit_ = 0;
  std::uint64_t imus_ = 0;
  InertialTrack inertial_;
  PerChannel<Sensor> sensors_;
};

}  // namespace
}  // namespace tb::unfelt

TB_PLUGIN(tb::unfelt::UnfeltMotion, "unfelt_motion",
          "Finds a change of velocity that the IMU did not feel")
