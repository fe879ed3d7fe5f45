#include <geomag/earth_field.hpp>
#include <tb/sensor.hpp>

#include "../common/models/simple_models.hpp"

namespace {

constexpr tb::Time kPatienceNs = 1'000'000'000;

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
    if (setup.flag("declination_from_position", false,
                   "With no `declination`, take it from IGRF-14 at the first GNSS fix") &&
        declination_rad_ == 0) {
      setup.subscribe(
          {nullptr, {"*.earth_field"}, "", TB_READ_OPTIONAL}, tb::type_of<tb::EarthField>(),
          {.receive = [this](const tb::Message& it) { take(tb::payload<tb::EarthField>(it)); },
           .connect = [this](const tb::Channel& /*receiver*/) { waits_ = true; }});
    }
    headings_ = measure(setup, "heading", model_);
  }

 private:
  void take(const tb::EarthField& field) {
    declination_rad_ = field.declination_rad;
    waits_ = false;
  }

  void prepare(const tb::Mag& mag) {
    if (mag.field_tesla == tb::Triple{}) return;  // as logged when there is no compass
    // The first heading sets the frame, so a fix that is about to come is worth waiting for.
    if (first_ns_ == tb::kNever) first_ns_ = mag.time_ns;
    if (waits_ && mag.time_ns - first_ns_ < kPatienceNs) return;
    headings_.publish(
        {mag.time_ns, tb::triple(q_imu_mag_ * tb::vector(mag.field_tesla)), declination_rad_});
  }

  tb::Quaternion q_imu_mag_;
  double declination_rad_;
  tb::HeadingModel model_;
  tb::Output<tb::Pointer> headings_;
  tb::Time first_ns_ = tb::kNever;
  bool waits_ = false;
};

}  // namespace

TB_PLUGIN(MagSensor, "mag", "Heading from a magnetometer")
