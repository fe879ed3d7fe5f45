#include "downward_mount.hpp"

namespace {

class FlowSensor final : public tb::Sensor {
 public:
  explicit FlowSensor(tb::Setup& setup)
      : model_{tb::read_downward_mount(setup),
               setup.number("noise", 0.15, tb::positive("rad/s"), "Of the flow")},
        least_quality_(
            setup.number("min_quality", 0.2, tb::between(0, 1), "Poorer readings are skipped")) {
    read(setup, &FlowSensor::prepare, this);
    flows_ = measure(setup, "flow", model_);
  }

 private:
  void prepare(const tb::Flow& flow) {
    if (!(flow.quality < least_quality_)) flows_.publish(flow);
  }

  tb::FlowModel model_;
  double least_quality_;
  tb::Output<tb::Flow> flows_;
};

}  // namespace

TB_PLUGIN(FlowSensor, "flow", "Velocity from a downward optical-flow sensor")
