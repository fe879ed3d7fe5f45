#include <tb/sensor.hpp>

#include "../common/models/simple_models.hpp"

namespace {

/// Takes from an attitude only where it puts north, as if that were a compass's needle.
class YawSensor final : public tb::Sensor {
 public:
  explicit YawSensor(tb::Setup& setup)
      : q_imu_body_(tb::read_rotation(setup, "Roll, pitch and yaw of its axes in the IMU frame")),
        model_{setup.name(), setup.number("noise", 0.03, tb::positive("rad"), "Of the yaw"),
               setup.number("offset_noise", 0.05, tb::at_least(0, "rad"),
                            "How far off its north is at the start"),
               setup.number("drift", 0.003, tb::at_least(0, "rad/sqrt(s)"),
                            "How fast its error wanders")} {
    read(setup, &YawSensor::prepare, this);
    headings_ = measure(setup, "heading", model_);
  }

 private:
  void prepare(const tb::Pose& pose) {
    const tb::Quaternion q_world_body = tb::quaternion(pose.q_frame_body);
    if (q_world_body.norm() > 0.5) {
      const tb::Vector3 north = q_world_body.normalized().conjugate() * tb::Vector3::UnitY();
      headings_.publish({pose.time_ns, tb::triple(q_imu_body_ * north)});
    } else if (!std::exchange(warned_, true)) {
      warn(input() + " has poses with no attitude, which give no yaw");
    }
  }

  tb::Quaternion q_imu_body_;
  tb::HeadingModel model_;
  tb::Output<tb::Pointer> headings_;
  bool warned_ = false;
};

}  // namespace

TB_PLUGIN(YawSensor, "yaw", "Heading from an autopilot's attitude")
