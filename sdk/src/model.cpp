#include <tb/model.hpp>

namespace tb {

void State::correct(const double* error) {
  p_world_imu_m += Vector3(error + block::kPosition);
  v_world_imu_mps += Vector3(error + block::kVelocity);
  q_world_imu = (exp_so3(Vector3(error + block::kAttitude)) * q_world_imu).normalized();
  gyro_bias_radps += Vector3(error + block::kGyroBias);
  accel_bias_mps2 += Vector3(error + block::kAccelBias);
}

tb_state to_abi(const State& state) {
  tb_state abi;
  Vector3::Map(abi.p_world_imu_m) = state.p_world_imu_m;
  Vector3::Map(abi.v_world_imu_mps) = state.v_world_imu_mps;
  Eigen::Vector4d::Map(abi.q_world_imu) = state.q_world_imu.coeffs();
  Vector3::Map(abi.gyro_bias_radps) = state.gyro_bias_radps;
  Vector3::Map(abi.accel_bias_mps2) = state.accel_bias_mps2;
  Vector3::Map(abi.gyro_radps) = state.gyro_radps;
  Vector3::Map(abi.accel_mps2) = state.accel_mps2;
  return abi;
}

State from_abi(const tb_state& state) {
  return {Vector3(state.p_world_imu_m),   Vector3(state.v_world_imu_mps),
          Quaternion(state.q_world_imu),  Vector3(state.gyro_bias_radps),
          Vector3(state.accel_bias_mps2), Vector3(state.gyro_radps),
          Vector3(state.accel_mps2)};
}

Residual::Residual(tb_residual& abi)
    : raw(&abi),
      measured(abi.measured),
      residual(abi.residual),
      noise(abi.noise[0]),
      d_now(abi.d_now[0]),
      d_before(abi.d_before[0]),
      d_extras(abi.d_extras[0]) {}

void Residual::add_rows(Axes axes, double sigma) {
  for (; axes != 0; axes &= axes - 1) {
    if (raw->rows == TB_MAX_ROWS) throw std::length_error("a measurement has at most 8 rows");
    const std::uint32_t row = raw->rows++;
    raw->axes[row] = axes & (~axes + 1);
    raw->noise[row][row] = sigma * sigma;
  }
}

namespace detail {

void ModelBase::add_extra(Extra extra) {
  if (extras_.size() == TB_MAX_EXTRAS) throw std::length_error("a model has at most 8 extras");
  extras_.push_back(std::move(extra));
}

const tb_model* ModelBase::table(const tb_host* host) {
  host_ = host;
  abi_extras_.clear();
  for (const Extra& extra : extras_) {
    abi_extras_.push_back({extra.name.c_str(), extra.initial, extra.sigma, extra.random_walk,
                           extra.correlation_time_s, extra.anchor_axis});
  }
  table_.size = sizeof table_;
  table_.moments = moments_;
  table_.self = this;
  table_.extras = abi_extras_.data();
  table_.extra_count = static_cast<std::uint32_t>(extras_.size());
  table_.evaluate = [](const void* self, const void* measurement, const tb_point* point,
                       tb_residual* out) {
    const auto& model = *static_cast<const ModelBase*>(self);
    return guarded(model.host_, [&] {
      Residual residual(*out);
      model.evaluate_any(measurement,
                         {from_abi(*point->now),
                          point->before != nullptr ? from_abi(*point->before) : State(),
                          {point->extras, model.extras_.size()}},
                         residual);
    });
  };
  table_.align = [](const void* self, const void* measurement, Axes free_axes, Axes anchor_axes,
                    tb_state* state, double* extras, Axes* set_axes) {
    const auto& model = *static_cast<const ModelBase*>(self);
    return guarded(model.host_, [&] {
      Alignment alignment{free_axes, anchor_axes, from_abi(*state), {extras, model.extras_.size()}};
      model.align_any(measurement, alignment);
      *state = to_abi(alignment.state);
      *set_axes = alignment.set_axes;
    });
  };
  table_.resets = [](const void* self, const void* measurement) {
    return static_cast<const ModelBase*>(self)->resets_any(measurement);
  };
  return &table_;
}

}  // namespace detail
}  // namespace tb
