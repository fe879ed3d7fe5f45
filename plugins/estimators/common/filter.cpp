#include "filter.hpp"

#include <Eigen/Cholesky>
#include <utility>

namespace tb::eskf {
namespace {

using block::kAccelBias;
using block::kAttitude;
using block::kGyroBias;
using block::kPosition;
using block::kVelocity;

constexpr int kMoving = 9;  // position, velocity and attitude: the rows of F that are not identity
constexpr double kLeastDecay = 0.005;

// The two loops that take the time are also built for AVX2, and chosen when the plugin is loaded.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define TB_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define TB_VECTORISED
#endif

/// M <- M F' on the first `rows` of a column-major matrix, in an order in which each step reads
/// only columns that are not yet changed.
TB_VECTORISED void times_transition(double* M, Eigen::Index stride, Eigen::Index rows,
                                    const Matrix3& velocity_by_attitude, const Matrix3& by_bias,
                                    double dt_s) {
  const auto column = [&](int index) { return M + (index * stride); };
  const auto add = [&](int to, int from, const Matrix3& slopes) {
    const double* __restrict x = column(from);
    const double* __restrict y = column(from + 1);
    const double* __restrict z = column(from + 2);
    for (int i = 0; i < 3; ++i) {
      double* __restrict sum = column(to + i);
      const double a = slopes(i, 0);
      const double b = slopes(i, 1);
      const double c = slopes(i, 2);
      for (Eigen::Index row = 0; row < rows; ++row)
        sum[row] += (a * x[row]) + (b * y[row]) + (c * z[row]);
    }
  };
  for (int i = 0; i < 3; ++i) {
    double* __restrict position = column(kPosition + i);
    const double* __restrict velocity = column(kVelocity + i);
    for (Eigen::Index row = 0; row < rows; ++row) position[row] += dt_s * velocity[row];
  }
  add(kVelocity, kAttitude, velocity_by_attitude);
  add(kVelocity, kAccelBias, by_bias);
  add(kAttitude, kGyroBias, by_bias);
}

/// P <- P - W W', for a W of `count` columns. Both triangles get the same sums, bit for bit.
TB_VECTORISED void subtract_square(double* __restrict P, const double* __restrict W,
                                   Eigen::Index size, int count) {
  for (Eigen::Index j = 0; j < size; ++j, P += size) {
    const double* w = W;
    int left = count;
    for (; left >= 3; left -= 3, w += 3 * size) {
      const double* x = w + size;
      const double* y = x + size;
      for (Eigen::Index i = 0; i < size; ++i)
        P[i] = P[i] - (w[i] * w[j]) - (x[i] * x[j]) - (y[i] * y[j]);
    }
    for (; left > 0; --left, w += size) {
      for (Eigen::Index i = 0; i < size; ++i) P[i] -= w[i] * w[j];
    }
  }
}

}  // namespace

void Filter::resize(Eigen::Index size) {
  P_.conservativeResizeLike(Eigen::MatrixXd::Zero(size, size));
  others_.conservativeResizeLike(Eigen::VectorXd::Zero(size - TB_ERROR_SIZE));
  PHt_.resize(size, Eigen::NoChange);
  correction_.resize(size);
}

int Filter::add_extra(const tb_extra& wanted) {
  const auto index = static_cast<int>(P_.rows());
  resize(index + 1);
  extra(index) = wanted.initial;
  reset(index, wanted.sigma);
  wanders_.push_back({index, wanted.initial, wanted.random_walk * wanted.random_walk,
                      wanted.correlation_time_s > 0 ? 1 / wanted.correlation_time_s : 0});
  return index;
}

int Filter::add_clone() {
  const auto index = static_cast<int>(P_.rows());
  resize(index + 6);
  clones_.push_back({index, {0, 0, 0, 1}});
  return index;
}

void Filter::propagate(const Inertial& imu, double dt_s, double covariance_step_s) {
  const Quaternion half_turn =
      exp_so3((vector(imu.gyro_radps) - state_.gyro_bias_radps) * (dt_s / 2));
  const Quaternion q_middle = state_.q_world_imu * half_turn;
  const Matrix3 R_world_imu = q_middle.toRotationMatrix();
  const Vector3 force_mps2 = R_world_imu * (vector(imu.accel_mps2) - state_.accel_bias_mps2);
  const Vector3 gain_mps = (force_mps2 - Vector3(0, 0, kGravity)) * dt_s;
  state_.p_world_imu_m += (state_.v_world_imu_mps + gain_mps / 2) * dt_s;
  state_.v_world_imu_mps += gain_mps;
  state_.q_world_imu = (q_middle * half_turn).normalized();

  arrears_.dt_s += dt_s;
  Vector3::Map(arrears_.force_dt.data()) += force_mps2 * dt_s;
  Matrix3::Map(arrears_.rotation_dt.data()) += R_world_imu * dt_s;
  const std::array densities{imu.accel_noise, imu.gyro_noise, imu.gyro_bias_walk,
                             imu.accel_bias_walk};
  for (std::size_t i = 0; i < densities.size(); ++i)
    arrears_.variances[i] += densities[i] * densities[i] * dt_s;
  if (arrears_.dt_s >= covariance_step_s) catch_up();
}

void Filter::catch_up() {
  if (arrears_.dt_s == 0) return;
  const auto [dt_s, force_dt, rotation_dt, variances] = std::exchange(arrears_, {});
  transition(skew(-vector(force_dt)), -Matrix3(rotation_dt.data()), dt_s);
  for (int i = kVelocity; i < TB_ERROR_SIZE; ++i)
    P_(i, i) += variances[static_cast<std::size_t>((i / 3) - 1)];
  for (Wander& wander : wanders_) {
    P_(wander.index, wander.index) += wander.variance_per_s * dt_s;
    // Decay touches a whole row and column, so it waits until it amounts to something.
    wander.decay_due += wander.decay_per_s * dt_s;
    if (wander.decay_due < kLeastDecay) continue;
    const double kept = 1 / (1 + std::exchange(wander.decay_due, 0));
    extra(wander.index) = wander.mean + (kept * (extra(wander.index) - wander.mean));
    P_.col(wander.index) *= kept;
    P_.row(wander.index) *= kept;
  }
}

// P <- F P F'. Of P F', only the first nine columns differ from P. Below their ninth row they are
// final, and by symmetry so is all but the top left corner.
void Filter::transition(const Matrix3& velocity_by_attitude, const Matrix3& by_bias, double dt_s) {
  const Eigen::Index size = P_.rows();
  times_transition(P_.data(), size, size, velocity_by_attitude, by_bias, dt_s);
  for (Eigen::Index i = kMoving; i < size; ++i) {
    P_.block<kMoving, 1>(0, i) = P_.block<1, kMoving>(i, 0).transpose();
  }
  P_.topLeftCorner<kMoving, kMoving>().transposeInPlace();
  times_transition(P_.data(), size, kMoving, velocity_by_attitude, by_bias, dt_s);
  for (int j = 1; j < kMoving; ++j) {
    for (int i = 0; i < j; ++i) P_(i, j) = P_(j, i);
  }
}

void Filter::predict(const Linearised& measurement) {
  catch_up();
  const auto rows = static_cast<int>(measurement.residual->rows);
  PHt_.leftCols(rows).setZero();
  S_ = decltype(S_)::Map(measurement.residual->noise[0]);
  for (const auto& [row, index, slope] : measurement.entries)
    PHt_.col(row) += slope * P_.col(index);
  for (const auto& [row, index, slope] : measurement.entries) {
    for (int other = 0; other < rows; ++other) S_(other, row) += slope * PHt_(index, other);
  }
}

// One row at a time, each first made independent of those before it: a Cholesky factorisation of
// S done in place. P loses W W', so it stays exactly symmetric.
void Filter::update(const tb_residual& residual, std::uint32_t rows, double noise_scale) {
  const auto count = static_cast<int>(residual.rows);
  Eigen::Matrix<double, TB_MAX_ROWS, 1> r(residual.residual);
  if (noise_scale != 1) S_ += (noise_scale - 1) * decltype(S_)::Map(residual.noise[0]);
  correction_.setZero();
  int used = 0;
  for (int i = 0; i < count; ++i) {
    if (((rows >> static_cast<unsigned>(i)) & 1U) == 0 || !(S_(i, i) > 0)) continue;
    for (int j = i + 1; j < count; ++j) {
      const double share = S_(j, i) / S_(i, i);
      PHt_.col(j) -= share * PHt_.col(i);
      r[j] -= share * r[i];
      for (int k = j; k < count; ++k) S_(k, j) -= share * S_(k, i);
    }
    const double scale = 1 / std::sqrt(S_(i, i));
    PHt_.col(used) = scale * PHt_.col(i);
    correction_ += (r[i] * scale) * PHt_.col(used++);
  }
  subtract_square(P_.data(), PHt_.data(), P_.rows(), used);
  state_.correct(correction_.data());
  others_ += correction_.tail(others_.size());
}

bool Filter::knows_tilt() const {
  constexpr double kKnownSigmaRad = 0.06;
  return P_.diagonal().segment<2>(kAttitude).maxCoeff() < kKnownSigmaRad * kKnownSigmaRad;
}

// A Schmidt update. With w = P H' / sqrt(S), and c the part of w that is withheld, the gain is
// (w - c) / sqrt(S), and P loses w w' - c c'.
void Filter::update_heading(const tb_residual& residual, double noise_scale) {
  const double variance = S_(0, 0) + ((noise_scale - 1) * residual.noise[0][0]);
  if (!(variance > 0)) return;
  correction_ = PHt_.col(0) / std::sqrt(variance);
  subtract_square(P_.data(), correction_.data(), P_.rows(), 1);

  constexpr int kTurning = TB_ERROR_SIZE - kAttitude;  // the attitude and both biases
  const Vector3 up_imu = state_.q_world_imu.conjugate() * Vector3::UnitZ();
  Eigen::Matrix<double, kTurning, 1> withheld = correction_.segment<kTurning>(kAttitude);
  withheld[2] = 0;
  withheld.segment<3>(kGyroBias - kAttitude) -=
      up_imu * up_imu.dot(correction_.segment<3>(kGyroBias));
  P_.block<kTurning, kTurning>(kAttitude, kAttitude).noalias() += withheld * withheld.transpose();
  correction_.segment<kTurning>(kAttitude) -= withheld;
  correction_ *= residual.residual[0] / std::sqrt(variance);
  state_.correct(correction_.data());
  others_ += correction_.tail(others_.size());
}

// With G = P(:, i) P(i, i)^-1:  x += G difference,  P += G (covariance - P(i, i)) G'.
void Filter::replace(const std::vector<int>& indices, const Eigen::VectorXd& difference,
                     const Eigen::MatrixXd& covariance) {
  const Eigen::MatrixXd own = current_covariance()(indices, indices);
  if (std::ssize(indices) < P_.rows()) {
    const Eigen::MatrixXd G =
        own.ldlt().solve(Eigen::MatrixXd(P_(indices, Eigen::all))).transpose();
    const Eigen::MatrixXd change = G * (covariance - own) * G.transpose();
    const Eigen::MatrixXd cross = G * covariance;
    correction_ = G * difference;
    P_ += (change + change.transpose()) / 2;
    P_(Eigen::all, indices) = cross;
    P_(indices, Eigen::all) = cross.transpose();
  }
  correction_(indices) = difference;
  P_(indices, indices) = (covariance + covariance.transpose()) / 2;
  state_.correct(correction_.data());
  others_ += correction_.tail(others_.size());
}

void Filter::reset(int index, double sigma) {
  catch_up();
  P_.row(index).setZero();
  P_.col(index).setZero();
  P_(index, index) = sigma * sigma;
}

void Filter::turn(int index, const Matrix3& rotation) {
  catch_up();
  for (Eigen::Index j = 0; j < P_.cols(); ++j) {
    P_.block<3, 1>(index, j) = rotation * P_.block<3, 1>(index, j);
  }
  const Matrix3 corner = P_.block<3, 3>(index, index) * rotation.transpose();
  P_.block<3, 3>(index, index) = (corner + corner.transpose()) / 2;
  for (int i = index; i < index + 3; ++i) P_.col(i) = P_.row(i).transpose();
}

void Filter::clone_into(int index) {
  catch_up();
  std::ranges::find(clones_, index, &Clone::index)->q_world_imu = xyzw(state_.q_world_imu);
  others_.segment<6>(index - TB_ERROR_SIZE) << state_.p_world_imu_m, Vector3::Zero();
  for (int i = 0; i < 6; ++i) {
    const int original = i < 3 ? kPosition + i : kAttitude + i - 3;
    P_.col(index + i) = P_.col(original);
    P_.row(index + i) = P_.row(original);
  }
}

State Filter::clone_at(int index) const {
  State clone = state_;
  clone.p_world_imu_m = others_.segment<3>(index - TB_ERROR_SIZE);
  clone.q_world_imu = exp_so3(others_.segment<3>(index + 3 - TB_ERROR_SIZE)) *
                      quaternion(std::ranges::find(clones_, index, &Clone::index)->q_world_imu);
  return clone;
}

void Filter::archive(Archive& archive) {
  tb_state state = to_abi(state_);
  archive(state, arrears_, others_, P_, clones_, wanders_);
  state_ = from_abi(state);
}

}  // namespace tb::eskf
