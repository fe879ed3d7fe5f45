#include <guard/sparse.hpp>
#include <status/announcements.hpp>
#include <tb/detector.hpp>

#include "../common/models/simple_models.hpp"

namespace {

using tb::Time;

constexpr double kMemoryS = 30;
constexpr Time kLongestGapNs = 1'200'000'000;
// Nearer the vertical than this, a field's bearing is mostly the error in tilt.
constexpr double kLeastLevelShare = 0.2;
constexpr Time kOldestAttitudeNs = 100'000'000;

/// Holds the heading that a compass gives against three witnesses.
///
/// - The gyro. Over seconds the estimate's heading is the gyro's, so a step against it is the
///   compass's own.
/// - Each other compass. With three, a diagnosis outvotes one.
/// - A heading from GNSS manoeuvres, which alone shows a compass that was wrong from the start.
class CompassHeading final : public tb::Detector {
 public:
  explicit CompassHeading(tb::Setup& setup)
      : limit_rad_(setup.number("limit", 0.8, tb::between(0.01, 3, "rad"),
                                "The largest healthy disagreement")),
        misalignment_rad_(setup.number("misalignment", 0.6, tb::between(0.01, 3, "rad"),
                                       "The same, with a heading from manoeuvres")) {
    setup.subscribe({"watch", {"mag?.heading"}, "Measurements of compasses", TB_READ_OPTIONAL},
                    &CompassHeading::test, this);
    setup.subscribe({"manoeuvres", {"*.check"}, "Headings from manoeuvres", TB_READ_OPTIONAL},
                    &CompassHeading::take_manoeuvre, this);
    setup.subscribe({"estimate", {"main.estimate"}, "Gives the attitude", TB_READ_ONE},
                    &CompassHeading::believe, this);
    tb::on_announcement(setup, "*", [this](std::uint64_t sensor) { compasses_.erase(sensor); });
  }

 private:
  /// Errors are by how much its bearing is more than the estimate implies.
  struct Compass {
    Time time_ns = tb::kNever;
    double error_rad = 0;
    double usual_rad = 0;
    bool broken = false;
    bool stepped = false;
    bool misaligned = false;
    double misalignment_rad = tb::kAbsent;  ///< Against the latest manoeuvre.
  };

  void believe(const tb::Estimate& estimate) {
    if (estimate.resets != estimate_.resets) {
      const double turn_rad = tb::twist_about_z(tb::quaternion(estimate.q_world_imu) *
                                                tb::quaternion(estimate_.q_world_imu).conjugate());
      for (auto& [sensor, it] : compasses_) {
        it.usual_rad -= turn_rad;
        it.error_rad -= turn_rad;
        it.broken = true;  // the tilt may have stepped too
      }
      estimate_error_rad_ = tb::wrap_angle(estimate_error_rad_ - turn_rad);
    }
    estimate_ = estimate;
    pace_.add(estimate.time_ns);
  }

  [[nodiscard]] double error_rad(const tb::Pointer& pointer) const {
    const tb::Vector3 world =
        tb::quaternion(estimate_.q_world_imu) * tb::vector(pointer.direction_imu);
    if (!(world.head<2>().norm() > kLeastLevelShare * world.norm()) ||
        (estimate_.known_axes & TB_AXIS_YAW) == 0 ||
        std::abs(pointer.time_ns - estimate_.time_ns) > kOldestAttitudeNs)
      return tb::kAbsent;
    return tb::wrap_angle(std::atan2(world.x(), world.y()) - pointer.bearing_rad);
  }

  void take_manoeuvre(const tb::Pointer& north) {
    if (std::isnan(error_rad(north))) return;
    estimate_error_rad_ = error_rad(north);
    for (auto& [sensor, it] : compasses_) {
      if (north.time_ns - it.time_ns < kLongestGapNs)
        it.misalignment_rad = tb::wrap_angle(it.error_rad - estimate_error_rad_);
    }
  }

  void test(const tb::Pointer& pointer) {
    const double error = error_rad(pointer);
    if (std::isnan(error)) return;
    Compass& it = compasses_[channel().sensor_bit];
    test_step(it, error, pointer.time_ns);
    test_twins(it);
    if (std::isnan(it.misalignment_rad)) return;
    // Once it agrees with an estimate that the manoeuvre bore out, it has recovered.
    const double off_rad =
        std::min(std::abs(it.misalignment_rad), std::abs(error) + std::abs(estimate_error_rad_));
    const double limit_rad = it.misaligned ? misalignment_rad_ / 2 : misalignment_rad_;
    it.misaligned = off_rad > limit_rad;
    tell({off_rad, limit_rad, "misaligned"});
  }

  void test_step(Compass& it, double error, Time time_ns) const {
    const Time gap_ns = time_ns - std::exchange(it.time_ns, time_ns);
    const double step_rad = std::abs(tb::wrap_angle(error - std::exchange(it.error_rad, error)));
    if (pace_.is_sparse()) return;
    if ((std::exchange(it.broken, false) || gap_ns > kLongestGapNs) && !it.stepped)
      it.usual_rad = error;
    const double shift_rad = tb::wrap_angle(error - it.usual_rad);
    it.stepped = std::abs(shift_rad) > 0.4 * limit_rad_ &&
                 (it.stepped || step_rad > 0.7 * std::abs(shift_rad));
    if (!it.stepped)
      it.usual_rad += shift_rad * tb::to_seconds(std::min(gap_ns, kLongestGapNs)) / kMemoryS;
    tell({it.stepped ? std::abs(shift_rad) : 0, limit_rad_, "heading_step"});
  }

  /// Each pair is a test of its own, reported on the later of the two.
  void test_twins(const Compass& it) const {
    constexpr std::array kKinds{"twin_1", "twin_2", "twin_3", "twin_4", "twin_5", "twin_6"};
    const std::uint64_t bit = channel().sensor_bit;
    std::size_t rank = 0;
    for (const auto& [other_bit, other] : compasses_) {
      if (other_bit >= bit || rank == kKinds.size()) break;
      const char* kind = kKinds[rank++];
      if (it.time_ns - other.time_ns > kLongestGapNs) continue;
      const double gap_rad = tb::wrap_angle(it.error_rad - other.error_rad);
      // Calibration parts twins slowly, as the vehicle turns. A step needs only half the size.
      const double step_rad = it.stepped || other.stepped
                                  ? tb::wrap_angle(gap_rad - it.usual_rad + other.usual_rad)
                                  : 0;
      report(channel(),
             {std::max(std::abs(gap_rad), 2 * std::abs(step_rad)), limit_rad_, kind, tb::kNever,
              TB_AXIS_YAW, bit | other_bit},
             tb::Basis(0.9).on(bit, TB_AXIS_YAW).on(other_bit, TB_AXIS_YAW));
    }
  }

  void tell(tb::Evidence evidence) const {
    evidence.axes = TB_AXIS_YAW;
    report(channel(), evidence, tb::Basis(0.3).on(channel().sensor_bit, TB_AXIS_YAW));
  }

  void state(tb::Archive& archive) override {
    archive(estimate_, pace_, estimate_error_rad_, compasses_);
  }

  double limit_rad_;
  double misalignment_rad_;
  tb::Estimate estimate_{.time_ns = tb::kNever};
  tb::Sparseness pace_;
  double estimate_error_rad_ = 0;  ///< By the latest manoeuvre.
  std::map<std::uint64_t, Compass> compasses_;
};

}  // namespace

TB_PLUGIN(CompassHeading, "compass_heading",
          "Holds a compass's heading against the gyro, its twins and GNSS manoeuvres")
