#pragma once

#include <tb/archive.hpp>
#include <tb/sensor.hpp>

namespace tb::eskf {

/// A measurement's Jacobian by the filter's own state indices, with only the nonzero entries.
struct Linearised {
  struct Entry {
    int row;
    int index;
    double slope;
  };

  const tb_residual* residual = nullptr;
  std::vector<Entry> entries;
};

/// The equations of the error-state Kalman filter: 15 states, then any others. It allocates only
/// while states are added. With a world-frame attitude error, and f = R (accel - accel_bias):
///   dp += dv dt,   dv -= ([f]x da + R d_accel_bias) dt,   da -= R d_gyro_bias dt
class Filter {
 public:
  Filter() { resize(TB_ERROR_SIZE); }

  /// Returns its index in the covariance.
  int add_extra(const tb_extra& wanted);
  /// Makes room for a copy of position and attitude, and returns the index of the first of six.
  int add_clone();

  /// Integrates rates that are taken as constant over the step, with the noise that `imu` gives.
  /// The covariance follows once `covariance_step_s` has gathered, or when it is next used.
  void propagate(const Inertial& imu, double dt_s, double covariance_step_s = 0);

  /// Computes S = H P H' + R. It stays valid until the state changes.
  void predict(const Linearised& measurement);
  [[nodiscard]] double predicted_covariance(int row, int column) const { return S_(row, column); }
  /// Absorbs those `rows` (a bit each) of the measurement given to `predict`.
  void update(const tb_residual& residual, std::uint32_t rows, double noise_scale);
  /// The same for a single row that must not tilt the estimate, now or later through the biases.
  void update_heading(const tb_residual& residual, double noise_scale);
  [[nodiscard]] bool knows_tilt() const;

  /// Takes a better estimate of the states at `indices`: theirs less ours, and its covariance. The
  /// other states follow, as far as they are correlated with these.
  void replace(const std::vector<int>& indices, const Eigen::VectorXd& difference,
               const Eigen::MatrixXd& covariance);
  /// With no steps in arrears.
  const Eigen::MatrixXd& current_covariance() {
    catch_up();
    return P_;
  }

  /// Forgets what is known about one state.
  void reset(int index, double sigma);
  /// Adds to the uncertainty of three states, and keeps what is known of their correlations.
  void loosen(int index, const Vector3& sigmas) {
    P_.diagonal().segment<3>(index) += sigmas.cwiseAbs2();
  }
  /// The errors of a block of three were about axes that have now turned.
  void turn(int index, const Matrix3& rotation);
  void clone_into(int index);
  [[nodiscard]] State clone_at(int index) const;

  State& state() { return state_; }
  [[nodiscard]] const State& state() const { return state_; }
  double& extra(int index) { return others_[index - TB_ERROR_SIZE]; }
  [[nodiscard]] const Eigen::MatrixXd& covariance() const { return P_; }

  void archive(Archive& archive);

 private:
  struct Wander {
    int index;
    double mean;
    double variance_per_s;
    double decay_per_s;
    double decay_due = 0;
  };
  /// Sums over the steps that the covariance has yet to take.
  struct Arrears {
    double dt_s = 0;
    Triple force_dt{};
    std::array<double, 9> rotation_dt{};
    std::array<double, 4> variances{};  ///< Of velocity, attitude and the two biases.
  };
  struct Clone {
    int index;
    Xyzw q_world_imu;  ///< Its position, and its attitude since the copy, are among the others.
  };

  void resize(Eigen::Index size);
  void catch_up();
  void transition(const Matrix3& velocity_by_attitude, const Matrix3& by_bias, double dt_s);

  State state_;
  Arrears arrears_;
  Eigen::VectorXd others_;
  Eigen::MatrixXd P_;
  std::vector<Wander> wanders_;
  std::vector<Clone> clones_;

  Eigen::Matrix<double, Eigen::Dynamic, TB_MAX_ROWS> PHt_;
  Eigen::Matrix<double, TB_MAX_ROWS, TB_MAX_ROWS> S_;
  Eigen::VectorXd correction_;
};

}  // namespace tb::eskf
