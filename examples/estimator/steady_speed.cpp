#include <tb/estimator.hpp>
#include <utility>

namespace {

/// A Kalman filter on position and velocity, with white acceleration and no IMU. It knows no
/// sensor: each comes with a model, which gives the residual, its Jacobian and its noise. The
/// models' extra states stay at zero, and rows on other axes are left out.
class SteadySpeed final : public tb::Estimator {
 public:
  explicit SteadySpeed(tb::Setup& setup)
      : noise_(setup.number("acceleration", 2, tb::positive("m/s^2/sqrt(Hz)"), "Process noise")) {
    fuse_measurements(setup);
  }

 private:
  using Vector6 = Eigen::Matrix<double, 6, 1>;
  using Matrix6 = Eigen::Matrix<double, 6, 6>;

  /// All that lasts from one measurement to the next, so that a late one can be fitted in.
  void state(tb::Archive& archive) override { archive(time_ns_, x_, P_); }

  /// Publishes how the measurement differs from the prediction, and changes nothing by it.
  void innovate(const Aid& aid, const tb::Message& measurement) override {
    raw_ = {};
    if (time_ns_ == tb::kNever) return begin(aid, measurement);
    predict(tb::time_of(measurement));
    const tb_state now =
        tb::to_abi({.p_world_imu_m = x_.head<3>(), .v_world_imu_mps = x_.tail<3>()});
    const std::array<double, TB_MAX_EXTRAS> extras{};
    evaluate(aid, measurement, {&now, &now, extras.data()}, raw_);

    tb::Innovation innovation = innovation_of(aid, time_ns_, raw_);
    innovation.anchorable_axes = 0;
    for (unsigned i = 0; i < raw_.rows; ++i) {
      for (unsigned j = 0; j < raw_.rows; ++j)
        innovation.covariance[i][j] = h(i).dot(P_ * h(j)) + raw_.noise[i][j];
    }
    aid.innovations.publish(innovation.only(kAxes));
  }

  /// Absorbs what the mitigations have left of it, a row at a time.
  void commit(const Aid& /*aid*/, const tb::Message& /*measurement*/,
              const tb_verdict& verdict) override {
    if (time_ns_ == tb::kNever) return;
    const Vector6 predicted = x_;
    for (unsigned i = 0; i < raw_.rows; ++i) {
      if ((raw_.axes[i] & kAxes & ~verdict.rejected_axes) == 0) continue;
      const Vector6 Ph = P_ * h(i);
      const double variance = h(i).dot(Ph) + (verdict.noise_scale * raw_.noise[i][i]);
      x_ += Ph * (raw_.residual[i] - h(i).dot(x_ - predicted)) / variance;
      P_ -= Ph * Ph.transpose() / variance;
    }
    tb::Estimate estimate{time_ns_, tb::triple(x_.head<3>()), tb::triple(x_.tail<3>())};
    for (int i = 0; i < 3; ++i)
      estimate.position_covariance_m2[i] = tb::triple(P_.col(i).head<3>());
    estimate.known_axes = kAxes;
    estimates().publish(estimate);
  }

  /// Starts at the first measurement that gives a whole position.
  void begin(const Aid& aid, const tb::Message& measurement) {
    std::array<double, TB_MAX_EXTRAS> extras{};
    tb::Alignment alignment{tb::kPosition, 0, {}, extras};
    align(aid, measurement, alignment);
    if (alignment.set_axes != tb::kPosition) return;
    x_.head<3>() = alignment.state.p_world_imu_m;
    time_ns_ = tb::time_of(measurement);
  }

  void predict(tb::Time time_ns) {
    const double dt = tb::to_seconds(time_ns - std::exchange(time_ns_, time_ns));
    const tb::Matrix3 I = tb::Matrix3::Identity();
    Matrix6 F;
    F << I, dt * I, 0 * I, I;
    Matrix6 Q;
    Q << dt * dt / 3 * I, dt / 2 * I, dt / 2 * I, I;
    x_ = F * x_;
    P_ = F * P_ * F.transpose() + noise_ * noise_ * dt * Q;
  }

  /// Position and velocity are the first six columns of a model's Jacobian.
  [[nodiscard]] Vector6 h(unsigned row) const { return Vector6::Map(raw_.d_now[row]); }

  static constexpr tb::Axes kAxes = tb::kPosition | tb::kVelocity;

  double noise_;
  tb::Time time_ns_ = tb::kNever;
  Vector6 x_ = Vector6::Zero();
  Matrix6 P_ = 100 * Matrix6::Identity();
  tb_residual raw_{};
};

}  // namespace

TB_PLUGIN(SteadySpeed, "steady_speed", "A constant-velocity Kalman filter that needs no IMU")
