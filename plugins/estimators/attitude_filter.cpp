#include <tb/estimator.hpp>
#include <tb/sensor.hpp>

namespace {

using Matrix6 = Eigen::Matrix<double, 6, 6>;

/// The filter of Simlinger and Ducard, II-C: a quaternion and a gyro's bias, at that gyro's rate.
/// It takes the attitude rows of any sensor model. Keep the gyro's `gyro_bias_walk` honest: the
/// bias then settles within seconds, and a fault cannot hide in it.
class AttitudeFilter final : public tb::Estimator {
 public:
  explicit AttitudeFilter(tb::Setup& setup) {
    const double bias_radps =
        setup.number("initial_gyro_bias", 0.02, tb::at_least(0, "rad/s"), "One sigma");
    P_.bottomRightCorner<3, 3>().diagonal().setConstant(bias_radps * bias_radps);
    setup.subscribe(
        {"imu", {"imu0.inertial"}, "The gyro that drives it", TB_READ_ORDERED | TB_READ_ONE},
        &AttitudeFilter::step, this);
    fuse_measurements(setup);
  }

 private:
  void state(tb::Archive& archive) override {
    archive(state_.q_world_imu.coeffs(), state_.gyro_bias_radps, P_, imu_, time_ns_, started_);
  }

  void step(const tb::Inertial& imu) {
    rest_on(channel());
    imu_ = imu;
    advance(imu.time_ns);
    if (!started_) return;
    estimates().publish({.time_ns = imu.time_ns,
                         .q_world_imu = tb::xyzw(state_.q_world_imu),
                         .gyro_bias_radps = tb::triple(state_.gyro_bias_radps),
                         .attitude_variance_rad2 = tb::triple(P_.diagonal().head<3>()),
                         .known_axes = tb::kTilt,
                         .fused_sensors = fused_sensors()});
  }

  // (10) and (11), with the bias taken off the rate.
  void advance(tb::Time time_ns) {
    const double dt_s = tb::to_seconds(time_ns - std::exchange(time_ns_, time_ns));
    if (!started_ || dt_s <= 0) return;
    state_.q_world_imu =
        (state_.q_world_imu *
         tb::exp_so3((tb::vector(imu_.gyro_radps) - state_.gyro_bias_radps) * dt_s))
            .normalized();
    const tb::Matrix3 by_bias = -dt_s * state_.q_world_imu.toRotationMatrix();
    P_.topRows<3>() += by_bias * P_.bottomRows<3>();
    P_.leftCols<3>() += P_.rightCols<3>() * by_bias.transpose();
    P_.diagonal().head<3>().array() += imu_.gyro_noise * imu_.gyro_noise * dt_s;
    P_.diagonal().tail<3>().array() += imu_.gyro_bias_walk * imu_.gyro_bias_walk * dt_s;
  }

  void innovate(const Aid& aid, const tb::Message& measurement) override {
    advance(tb::time_of(measurement));
    const bool first = !started_;
    if (first) {
      tb::Alignment alignment{tb::kAttitude, 0, state_, extras_};
      align(aid, measurement, alignment);
      state_ = alignment.state;
      started_ = (alignment.set_axes & tb::kTilt) != 0;
      P_(0, 0) = P_(1, 1) = 1;
    }
    const tb_state now = tb::to_abi(state_);
    evaluate(aid, measurement, {&now, &now, extras_.data()}, residual_);
    if (first) return;
    tb::Innovation innovation = innovation_of(aid, tb::time_of(measurement), residual_);
    for (std::size_t i = 0; i < residual_.rows; ++i) {
      for (std::size_t j = 0; j < residual_.rows; ++j) {
        innovation.covariance[i][j] = slopes(i).dot(P_ * slopes(j)) + residual_.noise[i][j];
      }
    }
    if ((innovation.axes() & tb::kAttitude) != 0)
      aid.innovations.publish(innovation.only(tb::kAttitude));
  }

  // (12) to (14), a row at a time.
  void commit(const Aid& /*aid*/, const tb::Message& /*measurement*/,
              const tb_verdict& verdict) override {
    std::array<double, TB_ERROR_SIZE> error{};
    Eigen::Map<Column> correction(&error[tb::block::kAttitude]);
    for (std::size_t i = 0; i < residual_.rows && started_; ++i) {
      if ((residual_.axes[i] & tb::kAttitude & ~verdict.rejected_axes) == 0 ||
          !std::isfinite(residual_.residual[i]))
        continue;
      const double noise = residual_.noise[i][i] * verdict.noise_scale;
      const Column gain = P_ * slopes(i) / (slopes(i).dot(P_ * slopes(i)) + noise);
      const Matrix6 kept = Matrix6::Identity() - gain * slopes(i).transpose();
      correction += gain * (residual_.residual[i] - slopes(i).dot(correction));
      P_ = kept * P_ * kept.transpose() + noise * gain * gain.transpose();
    }
    state_.correct(error.data());
  }

  using Column = Eigen::Matrix<double, 6, 1>;

  /// By attitude and gyro bias, which lie side by side in the error state.
  [[nodiscard]] Column slopes(std::size_t row) const {
    return Column(&residual_.d_now[row][tb::block::kAttitude]);
  }

  tb::State state_;
  Matrix6 P_ = Matrix6::Zero();
  tb::Inertial imu_;
  tb::Time time_ns_ = 0;
  bool started_ = false;
  std::array<double, TB_MAX_EXTRAS> extras_{};
  tb_residual residual_{};
};

}  // namespace

TB_PLUGIN(AttitudeFilter, "attitude_filter",
          "Attitude and gyro bias, as Simlinger and Ducard filter them")
