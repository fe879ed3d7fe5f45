#include "step_model.hpp"

namespace {

class Steps final : public tb::vision::StepSensor {
 public:
  explicit Steps(tb::Setup& setup) : StepSensor(setup) {}

 private:
  void take(const tb::OdometryStep& step) override { publish(weigh(step)); }
};

}  // namespace

TB_PLUGIN(Steps, "steps", "Odometry's steps as measurements, with fixed or adaptive noise")
