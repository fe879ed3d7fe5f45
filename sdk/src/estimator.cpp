#include <tb/estimator.hpp>

namespace tb {

void Estimator::fuse_measurements(Setup& setup, bool required) {
  estimates_ = setup.advertise<Estimate>(setup.name() + ".estimate");
  const Names without =
      setup.texts("without", {}, "Sensors or measurements to give innovations for, but not fuse");

  const auto connect = [this, &setup, without](const Channel& channel) {
    const bool fused = !matches_any(without, channel.name) && !matches_any(without, channel.sensor);
    if (fused) fused_sensors_ |= channel.sensor_bit;
    Axes anchorable = 0;
    for (const tb_extra& extra : std::span(channel.model->extras, channel.model->extra_count))
      anchorable |= extra.anchor_axis;
    aid_index_[channel] = aids_.size();
    aids_.push_back({&channel, channel.model,
                     setup.advertise<Innovation>(setup.name() + "." + channel.name, channel.sensor),
                     aids_.size(), anchorable, fused});
  };
  const auto receive = [this](const Message& message) {
    innovate(aids_[aid_index_[*message.channel]], message);
  };
  const auto conclude = [this](const Message& message, tb_verdict verdict) {
    const Aid& aid = aids_[aid_index_[*message.channel]];
    if (!aid.fused) verdict.rejected_axes = kAllAxes;
    commit(aid, message, verdict);
  };
  const std::uint32_t flags = TB_READ_MODELS | TB_READ_ORDERED | (required ? 0 : TB_READ_OPTIONAL);
  setup.subscribe({"fuse", {"*"}, "Channels of measurements", flags}, nullptr,
                  {receive, connect, conclude});
}

void Estimator::evaluate(const Aid& aid, const Message& measurement, const tb_point& point,
                         tb_residual& out) {
  out = {};
  if (aid.model->evaluate(aid.model->self, measurement.data, &point, &out) != TB_OK ||
      out.rows > TB_MAX_ROWS) {
    throw std::runtime_error(std::string("the model of ") + aid.channel->name + " failed");
  }
}

void Estimator::align(const Aid& aid, const Message& measurement, Alignment& alignment) {
  tb_state state = to_abi(alignment.state);
  if (aid.model->align(aid.model->self, measurement.data, alignment.free_axes,
                       alignment.anchor_axes, &state, alignment.extras.data(),
                       &alignment.set_axes) != TB_OK) {
    throw std::runtime_error(std::string("the model of ") + aid.channel->name + " failed");
  }
  alignment.state = from_abi(state);
}

Innovation Estimator::innovation_of(const Aid& aid, Time time_ns,
                                    const tb_residual& residual) const {
  Innovation innovation{time_ns, fused_sensors_, residual.rows, aid.anchorable_axes};
  for (std::uint32_t i = 0; i < residual.rows; ++i) {
    innovation.row_axes[i] = residual.axes[i];
    innovation.measured[i] = residual.measured[i];
    innovation.residual[i] = residual.residual[i];
    innovation.noise_variance[i] = residual.noise[i][i];
  }
  return innovation;
}

}  // namespace tb
