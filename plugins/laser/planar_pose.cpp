#include <tb/sensor.hpp>

#include "planar_model.hpp"

namespace {

class PlanarPose final : public tb::Sensor {
 public:
  explicit PlanarPose(tb::Setup& setup)
      : model_{setup.number("position_noise", 0.05, tb::positive("m"), "Of one pose"),
               setup.number("yaw_noise", 0.02, tb::positive("rad"), "Of one pose")} {
    read(setup, &PlanarPose::prepare, this);
    poses_ = measure(setup, "planar", model_);
  }

 private:
  void prepare(const tb::Pose& pose) { poses_.publish(pose); }

  tb::laser::PlanarModel model_;
  tb::Output<tb::Pose> poses_;
};

}  // namespace

TB_PLUGIN(PlanarPose, "planar_pose", "The x, y and heading of poses from planar SLAM")
