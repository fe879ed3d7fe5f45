#include <Eigen/SVD>
#include <tb/estimate.hpp>
#include <tb/sensor.hpp>

#include "../common/models/simple_models.hpp"

namespace {

constexpr tb::Time kLegNs = 500'000'000;
constexpr std::size_t kLegs = 8;

/// Finds the heading with no compass, once, from the first manoeuvre under GNSS.
///
/// Over each leg of half a second, the IMU and the receiver see the same specific force: one in a
/// frame that the gyro carries along, and one in the world. The rotation that best fits a few legs
/// (Wahba's problem) has its tilt from gravity, and its heading from how the force varied.
class ManoeuvreHeading final : public tb::Sensor {
 public:
  explicit ManoeuvreHeading(tb::Setup& setup)
      : least_accel_mps2_(setup.number("min_accel", 0.7, tb::positive("m/s^2"),
                                       "RMS by which the force must vary")),
        model_(setup.name(), 0.3, 0, 0) {
    read(setup, &ManoeuvreHeading::close_leg, this);
    setup.subscribe({"imu", {"imu0.inertial"}, "The IMU"}, &ManoeuvreHeading::integrate, this);
    setup.subscribe({"estimate",
                     {"main.estimate"},
                     "Says whether the heading is still needed",
                     TB_READ_FEEDBACK | TB_READ_OPTIONAL},
                    &ManoeuvreHeading::check_need, this);
    headings_ = measure(setup, "heading", model_);
  }

 private:
  struct Leg {
    tb::Vector3 force_carried_mps2;
    tb::Vector3 force_world_mps2;
  };

  void check_need(const tb::Estimate& estimate) {
    needed_ = (estimate.known_axes & TB_AXIS_YAW) == 0;
    gyro_bias_radps_ = tb::vector(estimate.gyro_bias_radps);
  }

  void integrate(const tb::Inertial& imu) {
    const tb::Time before_ns = std::exchange(imu_ns_, imu.time_ns);
    if (!needed_ || before_ns == tb::kNever) return;
    const double dt_s = tb::to_seconds(imu.time_ns - before_ns);
    q_carried_imu_ *= tb::exp_so3((tb::vector(imu.gyro_radps) - gyro_bias_radps_) * dt_s);
    gain_carried_mps_ += q_carried_imu_ * tb::vector(imu.accel_mps2) * dt_s;
    span_s_ += dt_s;
  }

  void close_leg(const tb::Gnss& fix) {
    tb::Vector3 v_mps = tb::vector(fix.v_world_antenna_mps);
    if (std::isnan(v_mps.z())) v_mps.z() = 0;
    if (!needed_ || fix.fix < 3 || v_mps.hasNaN() || fix.time_ns - leg_start_ns_ < kLegNs) return;
    const double dt_s = tb::to_seconds(fix.time_ns - std::exchange(leg_start_ns_, fix.time_ns));
    if (std::abs(span_s_ - dt_s) < 0.3 * dt_s) {
      legs_.push_back({gain_carried_mps_ / span_s_,
                       (v_mps - v_start_mps_) / dt_s + tb::Vector3(0, 0, tb::kGravity)});
    } else {
      legs_.clear();
    }
    v_start_mps_ = v_mps;
    gain_carried_mps_.setZero();
    span_s_ = 0;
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
    if (variation < kLegs * least_accel_mps2_ * least_accel_mps2_ || misfit > 0.5 * variation)
      return;
    headings_.publish(
        {imu_ns_, tb::triple(q_carried_imu_.conjugate() * R_world_carried.row(1).transpose()), 0});
  }

  double least_accel_mps2_;
  tb::HeadingModel model_;
  tb::Output<tb::Pointer> headings_;
  bool needed_ = false;
  tb::Time imu_ns_ = tb::kNever;
  tb::Time leg_start_ns_ = tb::kNever;
  double span_s_ = 0;
  tb::Quaternion q_carried_imu_ = tb::Quaternion::Identity();
  tb::Vector3 gyro_bias_radps_ = tb::Vector3::Zero();
  tb::Vector3 gain_carried_mps_ = tb::Vector3::Zero();
  tb::Vector3 v_start_mps_ = tb::Vector3::Zero();
  tb::Ring<Leg> legs_;
};

}  // namespace

TB_PLUGIN(ManoeuvreHeading, "manoeuvre_heading",
          "A first heading from GNSS and the IMU, for a vehicle with no compass")
