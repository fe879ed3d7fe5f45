#include "navigator.hpp"

namespace tb::eskf {
namespace {

// The covariance changes far more slowly than the state, and costs far more.
constexpr double kCovarianceStepS = 0.019;
constexpr Time kSlownessPeriodNs = 200'000'000;
constexpr Time kVelocityMemoryNs = 3'000'000'000;
constexpr double kSlownessSigmaMps = 10;
// Dead reckoning this poor says less than the assumption that the vehicle is slow.
constexpr double kLostSpeedSigmaMps = 30;
// What a vehicle may do unseen, as noise densities, while the IMU is silent.
constexpr double kUnseenAccel = 3;
constexpr double kUnseenRate = 0.3;
// After a silence this long the attitude may be anything, and a linear filter would not find it.
constexpr int kGapsBeforeRestart = 4;
constexpr double kSparsePeriodsInGap = 3;
// Noise densities of what the samples of so slow an IMU miss.
constexpr double kSparseRate = 0.15;
constexpr double kSparseAccel = 1;
// How far the specific force may be from the vertical.
constexpr double kSparseTiltRad = 0.25;
// The biases that a failed IMU may have.
constexpr double kFailedAccelBiasMps2 = 1.5;
constexpr double kFailedGyroBiasRadps = 0.05;

Triple blend(const Triple& a, const Triple& b, double share_of_b) {
  return triple(vector(a) + share_of_b * (vector(b) - vector(a)));
}

/// The axes of velocity that measurements on `axes` make observable.
Axes velocity_seen_by(Axes axes) { return (axes | ((axes & kPosition) << 3U)) & kVelocity; }

}  // namespace

double unknown_sigma(Axes axis) { return (axis & kAttitude) != 0 ? 1 : 100; }

Time Navigator::longest_gap_ns() const {
  return std::max(priors_.max_imu_gap_ns,
                  pace_.is_sparse() ? from_seconds(kSparsePeriodsInGap * pace_.period_s()) : 0);
}

/// A vehicle rocks faster than it is sampled, but it turns about the vertical for seconds on end.
Inertial Navigator::as_sparse(Inertial imu) const {
  const State& state = filter_.state();
  const Vector3 up_imu = state.q_world_imu.conjugate() * Vector3::UnitZ();
  const double turn_radps = up_imu.dot(vector(imu.gyro_radps) - state.gyro_bias_radps);
  imu.gyro_radps = triple(state.gyro_bias_radps + turn_radps * up_imu);
  imu.gyro_noise = kSparseRate;
  imu.accel_noise = std::max(imu.accel_noise, kSparseAccel);
  imu.gyro_bias_walk = imu.accel_bias_walk = 0;
  return imu;
}

void Navigator::take(const Inertial& imu) {
  pace_.add(imu.time_ns);
  if (carried_.level &&
      imu.time_ns - carried_.imu.time_ns > kGapsBeforeRestart * longest_gap_ns()) {
    carried_ = {};
    filter_.state().v_world_imu_mps.setZero();
  }
  if (!carried_.level) {
    level(imu);
  } else if (imu.time_ns > carried_.time_ns) {
    // The rates halfway through what is left of the interval.
    const Inertial& last = carried_.imu;
    const double share = 1 - (0.5 * to_seconds(imu.time_ns - carried_.time_ns) /
                              to_seconds(imu.time_ns - last.time_ns));
    Inertial middle = imu;
    middle.gyro_radps = blend(last.gyro_radps, imu.gyro_radps, share);
    middle.accel_mps2 = blend(last.accel_mps2, imu.accel_mps2, share);
    const Vector3 before_m = filter_.state().p_world_imu_m;
    integrate(middle, imu.time_ns);
    if (pace_.is_sparse()) assume_upright(imu);
    if (imu.time_ns - carried_.since_ns >= kSlownessPeriodNs) assume_slow();
    for (unsigned i = 0; i < 3; ++i) {  // a velocity that is only assumed must not carry it away
      if ((carried_.known_axes & (Axes{TB_AXIS_VX} << i)) == 0)
        filter_.state().p_world_imu_m[i] = before_m[i];
    }
  }
  carried_.imu = imu;
  filter_.state().gyro_radps = vector(imu.gyro_radps);
  filter_.state().accel_mps2 = vector(imu.accel_mps2);
}

void Navigator::level(const Inertial& imu) {
  State& state = filter_.state();
  if (carried_.since_ns == kNever) carried_.since_ns = carried_.time_ns = imu.time_ns;
  const Vector3 rate_radps = vector(imu.gyro_radps) - state.gyro_bias_radps;
  state.q_world_imu *= exp_so3(rate_radps * to_seconds(imu.time_ns - carried_.time_ns));
  carried_.time_ns = imu.time_ns;
  const Vector3 up = vector(carried_.force_sum) + state.q_world_imu * vector(imu.accel_mps2);
  carried_.force_sum = triple(up);
  if (imu.time_ns - carried_.since_ns < priors_.levelling_ns) return;

  const double sine = up.head<2>().norm();
  const Vector3 axis = sine > 0 ? Vector3(up.y() / sine, -up.x() / sine, 0) : Vector3::UnitX();
  state.q_world_imu = exp_so3(std::atan2(sine, up.z()) * axis) * state.q_world_imu;
  for (int i = 0; i < 3; ++i) {
    filter_.reset(block::kVelocity + i, priors_.speed_mps);
    filter_.reset(block::kAttitude + i, i < 2 ? priors_.tilt_rad : 0);
    filter_.reset(block::kGyroBias + i, priors_.gyro_bias_radps);
    filter_.reset(block::kAccelBias + i, priors_.accel_bias_mps2);
  }
  carried_.level = true;
}

void Navigator::integrate(Inertial imu, Time until_ns) {
  if (until_ns <= carried_.time_ns) return;
  if (pace_.is_sparse()) imu = as_sparse(imu);
  if (is_gap(until_ns)) {
    const State& state = filter_.state();
    imu.gyro_radps = triple(state.gyro_bias_radps);
    imu.accel_mps2 =
        triple(state.q_world_imu.conjugate() * Vector3(0, 0, kGravity) + state.accel_bias_mps2);
    imu.gyro_noise = kUnseenRate;
    imu.accel_noise = kUnseenAccel;
  }
  if (awaits_heading()) {  // the level part of the force may point any way
    const Vector3 force_mps2 = filter_.state().q_world_imu * vector(imu.accel_mps2);
    imu.accel_noise = std::hypot(imu.accel_noise, force_mps2.head<2>().norm());
  }
  // One long step would leave the position too sure of itself.
  const Time span_ns = until_ns - std::exchange(carried_.time_ns, until_ns);
  const int steps = span_ns > priors_.max_imu_gap_ns ? 16 : 1;
  for (int i = 0; i < steps; ++i) {
    filter_.propagate(imu, to_seconds(span_ns) / steps, kCovarianceStepS);
    if (listener_) listener_(imu, to_seconds(span_ns) / steps);
  }
}

void Navigator::assume_slow() {
  carried_.since_ns = carried_.time_ns;
  if ((carried_.known_axes & TB_AXIS_X) == 0 &&
      carried_.time_ns - carried_.velocity_ns > kVelocityMemoryNs) {
    carried_.known_axes &= ~Axes{TB_AXIS_VX | TB_AXIS_VY};
  }
  assumed_.rows = 0;
  assumed_jacobian_.entries.clear();
  for (int i = 0; i < 3; ++i) {
    const int index = block::kVelocity + i;
    const bool known = ((carried_.known_axes >> static_cast<unsigned>(index)) & 1U) != 0;
    if (known && filter_.covariance()(index, index) < kLostSpeedSigmaMps * kLostSpeedSigmaMps)
      continue;
    const std::uint32_t row = assumed_.rows++;
    assumed_.residual[row] = -filter_.state().v_world_imu_mps[i];
    assumed_.noise[row][row] = kSlownessSigmaMps * kSlownessSigmaMps;
    assumed_jacobian_.entries.push_back({static_cast<int>(row), index, 1});
  }
  if (assumed_.rows == 0) return;
  filter_.predict(assumed_jacobian_);
  filter_.update(assumed_, ~0U, 1);
}

void Navigator::assume_upright(const Inertial& imu) {
  const Vector3 up = (filter_.state().q_world_imu * vector(imu.accel_mps2)).normalized();
  assumed_.rows = 2;
  assumed_jacobian_.entries.clear();
  for (int i = 0; i < 2; ++i) {
    assumed_.residual[i] = i == 0 ? up.y() : -up.x();
    assumed_.noise[i][i] = kSparseTiltRad * kSparseTiltRad;
    assumed_jacobian_.entries.push_back({i, block::kAttitude + i, 1});
  }
  filter_.predict(assumed_jacobian_);
  filter_.update(assumed_, ~0U, 1);
}

Axes Navigator::free_axes(Axes anchorable) const {
  return ~carried_.known_axes | (kFrameAxes & ~carried_.absolute_axes & ~anchorable);
}

void Navigator::adopt(const Alignment& alignment, Axes anchorable) {
  State& state = filter_.state();
  const Matrix3 turn =
      about_z(twist_about_z(alignment.state.q_world_imu * state.q_world_imu.conjugate()))
          .toRotationMatrix();
  state = alignment.state;
  if ((alignment.set_axes & TB_AXIS_YAW) != 0) {
    filter_.turn(block::kAttitude, turn);
    if ((carried_.absolute_axes & TB_AXIS_X) == 0) {
      filter_.turn(block::kVelocity, turn);
      state.v_world_imu_mps = turn * state.v_world_imu_mps;
    }
  }
  carried_.absolute_axes |= alignment.set_axes & ~anchorable;
  if (awaits_heading() && (alignment.set_axes & TB_AXIS_X) != 0) {
    carried_.known_axes &= ~Axes{TB_AXIS_VX | TB_AXIS_VY | TB_AXIS_YAW};
  }
  tie(alignment.set_axes);
  for (unsigned index = 0; index < block::kGyroBias; ++index) {
    const Axes axis = alignment.set_axes & (1U << index);
    if (axis != 0) filter_.reset(static_cast<int>(index), unknown_sigma(axis));
  }
}

void Navigator::forget_biases() {
  filter_.state().gyro_bias_radps = filter_.state().accel_bias_mps2 = Vector3::Zero();
  for (int i = 0; i < 3; ++i) {
    filter_.reset(block::kGyroBias + i, priors_.gyro_bias_radps);
    filter_.reset(block::kAccelBias + i, priors_.accel_bias_mps2);
  }
}

void Navigator::open_biases(double share) {
  filter_.loosen(block::kGyroBias, Vector3::Constant(share * kFailedGyroBiasRadps));
  filter_.loosen(block::kAccelBias, Vector3::Constant(share * kFailedAccelBiasMps2));
}

void Navigator::forget_velocity(Axes axes) {
  for (unsigned index = block::kVelocity; index < block::kAttitude; ++index) {
    if (((axes >> index) & 1U) != 0) filter_.reset(static_cast<int>(index), kLostSpeedSigmaMps);
  }
  if ((axes & TB_AXIS_VX) != 0)
    filter_.loosen(block::kAttitude, {priors_.tilt_rad, priors_.tilt_rad, 0});
  filter_.loosen(block::kAccelBias, Vector3::Constant(priors_.accel_bias_mps2));
}

void Navigator::tie(Axes axes) {
  const Axes first_seen = velocity_seen_by(axes) & ~carried_.known_axes;
  for (unsigned index = block::kVelocity; index < block::kAttitude; ++index) {
    if (((first_seen >> index) & 1U) != 0)
      filter_.reset(static_cast<int>(index), priors_.speed_mps);
  }
  carried_.known_axes |= axes | first_seen;
  if ((axes & TB_AXIS_VX) != 0) carried_.velocity_ns = carried_.time_ns;
}

void Navigator::begin_odometry() {
  for (unsigned index = 0; index < block::kGyroBias; ++index) {
    if ((kFrameAxes & ~carried_.known_axes & (1U << index)) != 0)
      filter_.reset(static_cast<int>(index), 0);
  }
  tie(kFrameAxes | kVelocity);
}

bool Navigator::take_frame(Axes known, Axes absolute) {
  const bool changes =
      (((known & ~carried_.known_axes) | (absolute & ~carried_.absolute_axes)) & kFrameAxes) != 0;
  carried_.known_axes |= known;
  carried_.absolute_axes |= absolute;
  if ((known & TB_AXIS_VX) != 0) carried_.velocity_ns = carried_.time_ns;
  return changes;
}

Estimate Navigator::estimate() {
  const State& state = filter_.state();
  const Eigen::MatrixXd& P = filter_.covariance();
  Estimate estimate{.time_ns = carried_.time_ns,
                    .p_world_imu_m = triple(state.p_world_imu_m),
                    .v_world_imu_mps = triple(state.v_world_imu_mps),
                    .q_world_imu = xyzw(state.q_world_imu),
                    .gyro_bias_radps = triple(state.gyro_bias_radps),
                    .accel_bias_mps2 = triple(state.accel_bias_mps2),
                    .velocity_variance_m2ps2 = triple(P.diagonal().segment<3>(block::kVelocity)),
                    .attitude_variance_rad2 = triple(P.diagonal().segment<3>(block::kAttitude)),
                    .known_axes = carried_.known_axes};
  for (unsigned i = 0; i < 3; ++i) estimate.position_covariance_m2[i] = triple(P.block<3, 1>(0, i));
  return estimate;
}

}  // namespace tb::eskf
