#include <tb/sensor.hpp>

#include "../common/models/simple_models.hpp"

namespace {

/// Heading alone. The field's strength and dip are left out, since motors and steel disturb them.
class MagSensor final : public tb::Sensor {
 public:
  explicit MagSensor(tb::Setup& setup)
      : q_imu_mag_(tb::read_rotation(setup, "Roll, pitch and yaw of its axes in the IMU frame")),
        declination_rad_(setup.number("declination", 0, tb::between(-4, 4, "rad"),
                                      "Of magnetic north, east of true")),
        model_{setup.name(), setup.number("noise", 0.3, tb::positive("rad"), "Of the heading"),
               setup.number("declination_noise", 0.25, tb::at_least(0, "rad"),
                            "How unsure the declination is"),
               setup.number("drift", 0.01, tb::at_least(0, "rad/sqrt(s)"),
                            "How fast its error wanders")} {
    read(setup, &MagSensor::prepare, this);
    headings_ = measure(setup, "heading", model_);
  }

 private:
  void prepare(const tb::Mag& mag) {
    headings_.publish(
        {mag.time_ns, tb::triple(q_imu_mag_ * tb::vector(mag.field_tesla)), declination_rad_});
  }

  tb::Quaternion q_imu_mag_;
  double declination_rad_;
  tb::HeadingModel model_;
  tb::Output<tb::Pointer> headings_;
};

}  // namespace

TB_PLUGIN(MagSensor, "mag", "Heading from a magnetometer")
