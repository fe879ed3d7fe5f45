#pragma once

#include <span>
#include <tb/geometry.hpp>
#include <tb/setup.hpp>

namespace tb {

/// Where each block starts in the error state, and so in a Jacobian.
namespace block {
inline constexpr int kPosition = 0;
inline constexpr int kVelocity = 3;
inline constexpr int kAttitude = 6;
inline constexpr int kGyroBias = 9;
inline constexpr int kAccelBias = 12;
}  // namespace block

/// `tb_state`, with Eigen's types.
struct State {
  Vector3 p_world_imu_m = Vector3::Zero();
  Vector3 v_world_imu_mps = Vector3::Zero();
  Eigen::Quaternion<double, Eigen::DontAlign> q_world_imu = Quaternion::Identity();
  Vector3 gyro_bias_radps = Vector3::Zero();
  Vector3 accel_bias_mps2 = Vector3::Zero();
  Vector3 gyro_radps = Vector3::Zero();
  Vector3 accel_mps2 = Vector3::Zero();

  /// Adds a 15-element error.
  void correct(const double* error);
};

tb_state to_abi(const State& state);
State from_abi(const tb_state& state);

/// Where to linearise. `before` is set only for a model of two moments.
struct Point {
  State now;
  State before;
  std::span<const double> extras;
};

/// What a model fills in. All starts as zero. The residual is measured less predicted, and the
/// Jacobians are those of the prediction.
struct Residual {
  template <int Columns>
  using Block = Eigen::Map<Eigen::Matrix<double, TB_MAX_ROWS, Columns, Eigen::RowMajor>>;
  using Values = Eigen::Map<Eigen::Matrix<double, TB_MAX_ROWS, 1>>;

  explicit Residual(tb_residual& abi);

  /// Adds a row for each axis, lowest bit first, with independent noise.
  void add_rows(Axes axes, double sigma);

  tb_residual* raw;
  Values measured;
  Values residual;
  Block<TB_MAX_ROWS> noise;
  Block<TB_ERROR_SIZE> d_now;
  Block<TB_ERROR_SIZE> d_before;
  Block<TB_MAX_EXTRAS> d_extras;
};

/// A scalar that a model needs estimated; see `tb_extra`.
struct Extra {
  std::string name;
  double initial = 0;
  double sigma = 0;
  double random_walk = 0;
  double correlation_time_s = 0;
  Axes anchor_axis = 0;
};

/// A request to make a measurement agree with the estimate; see `tb_model.align`.
struct Alignment {
  Axes free_axes;    ///< No sensor has fixed these yet: set `state`, and add them to `set_axes`.
  Axes anchor_axes;  ///< On these, move the sensor's own offsets in `extras`.
  State state;
  std::span<double> extras;
  Axes set_axes = 0;
};

namespace detail {
class ModelBase {
 public:
  ModelBase(const ModelBase&) = delete;
  ModelBase& operator=(const ModelBase&) = delete;
  virtual ~ModelBase() = default;

  /// Call it once the model is built. Failures are logged to `host`.
  const tb_model* table(const tb_host* host);

 protected:
  explicit ModelBase(std::uint32_t moments) : moments_(moments) {}
  /// In the constructor. They appear in `Point::extras` in this order.
  void add_extra(Extra extra);

 private:
  virtual void evaluate_any(const void* measurement, const Point& point, Residual& out) const = 0;
  virtual void align_any(const void* measurement, Alignment& alignment) const = 0;
  virtual std::uint32_t resets_any(const void* measurement) const = 0;

  std::uint32_t moments_;
  std::vector<Extra> extras_;
  std::vector<tb_extra> abi_extras_;
  const tb_host* host_ = nullptr;
  tb_model table_{};
};
}  // namespace detail

/// How a measurement of type `M` depends on the state. A model is pure: all that varies is in the
/// measurement and the point. That lets any number of estimators share it and replay it, and lets
/// `tb::jacobian_error` check it. If `M` has a member `resets`, a change in it realigns the sensor.
template <class M>
class Model : public detail::ModelBase {
 public:
  using Measurement = M;

  virtual void evaluate(const M& measurement, const Point& point, Residual& out) const = 0;
  /// Needed by sensors that fix position or heading, or that have a frame of their own.
  virtual void align(const M& /*measurement*/, Alignment& /*alignment*/) const {}

 protected:
  /// With two moments, `Point::before` is the state at the previous measurement.
  explicit Model(std::uint32_t moments = 1) : ModelBase(moments) {}

 private:
  void evaluate_any(const void* measurement, const Point& point, Residual& out) const final {
    evaluate(*static_cast<const M*>(measurement), point, out);
  }
  void align_any(const void* measurement, Alignment& alignment) const final {
    align(*static_cast<const M*>(measurement), alignment);
  }
  std::uint32_t resets_any([[maybe_unused]] const void* measurement) const final {
    if constexpr (requires { M::resets; }) return static_cast<const M*>(measurement)->resets;
    return 0;
  }
};

}  // namespace tb
