#include <Eigen/SVD>
#include <tb/estimate.hpp>
#include <tb/sensor.hpp>

#include "../common/models/simple_models.hpp"

namespace {

constexpr tb::Time kLegNs = 500'000'000;
constexpr std::size_t kLegs = 8;
constexpr double kLongestLegS = 3;
constexpr tb::Time kLatestFixNs = 2'500'000'000;
// The legs of slower samples miss too much of a manoeuvre to overrule a compass.
constexpr double kLongestCheckStepS = 0.11;
// A fit is close if no more than this share of the manoeuvre is left over.
constexpr double kCloseMisfit = 0.15;
// A gross error of heading shows in a manoeuvre of this share of the usual power.
constexpr double kWeakManoeuvre = 0.3;
constexpr double kBiasMemoryS = 30;

/// Finds the heading with no compass, from the first manoeuvre under GNSS.
///
/// Over each leg of half a second, the IMU and the receiver see the same specific force: one in a
/// frame that the gyro carries along, and one in the world. The rotation that best fits a few legs
/// (Wahba's problem) has its tilt from gravity, and its heading from how the force varied.
///
/// With `check` it goes on. The heading from each close fit goes on `NAME.check`, for detectors,
/// and is a measurement again if the estimate is far from it.
class ManoeuvreHeading final : public tb::Sensor {
 public:
  explicit ManoeuvreHeading(tb::Setup& setup)
      : least_accel_mps2_(setup.number("min_accel", 0.7, tb::positive("m/s^2"),
                                       "RMS by which the force must vary")),
        limit_rad_(
            setup.number("check", 0, tb::between(0, 3, "rad"),
                         "Give a heading again when the estimate's is this far off; 0 never")),
        model_(setup.name(), 0.3, 0, 0) {
    read(setup, &ManoeuvreHeading::close_leg, this);
    setup.subscribe({"imu", {"imu0.inertial"}, "The IMU. Of several, it takes the estimate's"},
                    &ManoeuvreHeading::integrate, this);
    setup.subscribe({"estimate",
                     {"main.estimate"},
                     "Says whether the heading is still needed",
                     TB_READ_FEEDBACK | TB_READ_OPTIONAL},
                    &ManoeuvreHeading::check_need, this);
    headings_ = measure(setup, "heading", model_);
    checks_ = setup.advertise<tb::Pointer>(setup.name() + ".check", input());
  }

 private:
  struct Leg {
    tb::Vector3 force_carried_mps2;
    tb::Vector3 force_world_mps2;
  };

  struct Gain {
    tb::Time time_ns;
    tb::Vector3 carried_mps;
  };

  void check_need(const tb::Estimate& estimate) {
    needed_ = (estimate.known_axes & TB_AXIS_YAW) == 0;
    // A filter with a wrong heading learns false biases in the very manoeuvre that would show it.
    const double dt_s = tb::to_seconds(
        std::min(estimate.time_ns - std::exchange(estimate_ns_, estimate.time_ns), kLegNs));
    memory_s_ = needed_ ? 0 : std::min(memory_s_ + (dt_s / 3), kBiasMemoryS);
    if (dt_s > 0)
      gyro_bias_radps_ +=
          (tb::vector(estimate.gyro_bias_radps) - gyro_bias_radps_) * dt_s / (dt_s + memory_s_);
    fused_ = estimate.fused_sensors;
    q_world_imu_ = tb::quaternion(estimate.q_world_imu);
  }

  [[nodiscard]] bool is_idle() const { return !needed_ && limit_rad_ == 0; }

  void integrate(const tb::Inertial& imu) {
    const std::uint64_t bit = channel().sensor_bit;
    if (imu_bit_ == 0 || ((fused_ & imu_bit_) == 0 && (fused_ & bit) != 0)) {
      imu_bit_ = bit;
      doubted_ns_ = imu.time_ns;
    }
    if (bit != imu_bit_) return;
    if (faults().convicted(bit) != 0) doubted_ns_ = imu.time_ns;
    const tb::Time before_ns = std::exchange(imu_ns_, imu.time_ns);
    if (is_idle() || before_ns == tb::kNever || before_ns >= imu.time_ns) return;
    const double dt_s = tb::to_seconds(imu.time_ns - before_ns);
    q_carried_imu_ *= tb::exp_so3((tb::vector(imu.gyro_radps) - gyro_bias_radps_) * dt_s);
    gain_carried_mps_ += q_carried_imu_ * tb::vector(imu.accel_mps2) * dt_s;
    if (dt_s > kLongestLegS / 2) {
      legs_.clear();
      gain_start_mps_ = tb::vector(tb::kAbsentTriple);
    }
    gains_.push_back({imu.time_ns, gain_carried_mps_});
    while (gains_.front().time_ns < imu.time_ns - kLatestFixNs) gains_.pop_front();
    if (dt_s > kLongestCheckStepS) doubted_ns_ = imu.time_ns;
  }

  /// A fix is of an earlier moment than the IMU has reached. NaN if the IMU has nothing near it.
  [[nodiscard]] tb::Vector3 gain_at(tb::Time time_ns) const {
    if (gains_.size() < 2 || time_ns < gains_.front().time_ns ||
        time_ns > gains_.back().time_ns + kLegNs)
      return tb::vector(tb::kAbsentTriple);
    std::size_t i = gains_.size() - 1;
    while (i > 1 && gains_[i - 1].time_ns > time_ns) --i;
    const Gain& before = gains_[i - 1];
    return before.carried_mps + (gains_[i].carried_mps - before.carried_mps) *
                                    tb::to_seconds(time_ns - before.time_ns) /
                                    tb::to_seconds(gains_[i].time_ns - before.time_ns);
  }

  void close_leg(const tb::Gnss& fix) {
    tb::Vector3 v_mps = tb::vector(fix.v_world_antenna_mps);
    if (std::isnan(v_mps.z())) v_mps.z() = 0;
    if (is_idle() || fix.fix < 3 || v_mps.hasNaN() || fix.time_ns - leg_start_ns_ < kLegNs) return;
    const double dt_s = tb::to_seconds(fix.time_ns - std::exchange(leg_start_ns_, fix.time_ns));
    const tb::Vector3 gain_mps = gain_at(fix.time_ns);
    const Leg leg{
        (gain_mps - std::exchange(gain_start_mps_, gain_mps)) / dt_s,
        (v_mps - std::exchange(v_start_mps_, v_mps)) / dt_s + tb::Vector3(0, 0, tb::kGravity)};
    if (leg.force_carried_mps2.hasNaN() || dt_s > kLongestLegS) return legs_.clear();
    legs_.push_back(leg);
    if (legs_.size() < kLegs) return;
    fit();
    legs_.pop_front();
  }

  void fit() {
    tb::Matrix3 products = tb::Matrix3::Zero();
    for (std::size_t i = 0; i < kLegs; ++i)
      products += legs_[i].force_world_mps2 * legs_[i].force_carried_mps2.transpose();
    const Eigen::JacobiSVD<tb::Matrix3> svd(products, Eigen::ComputeFullU | Eigen::ComputeFullV);
    const double hand = (svd.matrixU() * svd.matrixV()).determinant();
    const tb::Matrix3 R_world_carried =
        svd.matrixU() * tb::Vector3(1, 1, hand).asDiagonal() * svd.matrixV().transpose();
    const double variation = svd.singularValues()[1] + (hand * svd.singularValues()[2]);
    double misfit = 0;
    for (std::size_t i = 0; i < kLegs; ++i) {
      misfit += (legs_[i].force_world_mps2 - R_world_carried * legs_[i].force_carried_mps2)
                    .head<2>()
                    .squaredNorm();
    }
    const double power = variation / (kLegs * least_accel_mps2_ * least_accel_mps2_);
    if (power < kWeakManoeuvre || misfit > 0.5 * variation) return;
    const tb::Pointer north{
        imu_ns_, tb::triple(q_carried_imu_.conjugate() * R_world_carried.row(1).transpose()), 0};
    if (needed_ && power >= 1) headings_.publish(north);
    if (!needed_ && imu_ns_ - doubted_ns_ > tb::Time{kLegs} * kLegNs)
      check(north, power, misfit / variation);
  }

  void check(const tb::Pointer& north, double power, double misfit_share) {
    const tb::Vector3 world = q_world_imu_ * tb::vector(north.direction_imu);
    const bool is_close = power >= 1 && misfit_share < kCloseMisfit;
    // The legs' errors are not independent, so they count as four.
    const double doubt_rad = is_close ? 0 : 3 * std::sqrt(misfit_share / 4);
    const bool is_off = std::abs(std::atan2(world.x(), world.y())) > limit_rad_ + doubt_rad;
    if (is_close || is_off) checks_.publish(north);
    if (is_off) headings_.publish(north);
  }

  double least_accel_mps2_;
  double limit_rad_;
  tb::HeadingModel model_;
  tb::Output<tb::Pointer> headings_;
  tb::Output<tb::Pointer> checks_;
  bool needed_ = false;
  std::uint64_t fused_ = 0;
  std::uint64_t imu_bit_ = 0;
  tb::Quaternion q_world_imu_ = tb::Quaternion::Identity();
  tb::Time estimate_ns_ = tb::kNever;
  double memory_s_ = 0;
  tb::Time doubted_ns_ = tb::kNever;  ///< When the IMU was last unfit to overrule a compass.
  tb::Time imu_ns_ = tb::kNever;
  tb::Time leg_start_ns_ = tb::kNever;
  tb::Quaternion q_carried_imu_ = tb::Quaternion::Identity();
  tb::Vector3 gyro_bias_radps_ = tb::Vector3::Zero();
  tb::Vector3 gain_carried_mps_ = tb::Vector3::Zero();
  tb::Vector3 v_start_mps_ = tb::Vector3::Zero();
  tb::Vector3 gain_start_mps_ = tb::vector(tb::kAbsentTriple);
  tb::Ring<Gain> gains_;
  tb::Ring<Leg> legs_;
};

}  // namespace

TB_PLUGIN(ManoeuvreHeading, "manoeuvre_heading",
          "Heading from GNSS and the IMU, for a vehicle with no compass or a wrong one")
