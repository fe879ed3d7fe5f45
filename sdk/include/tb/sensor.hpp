#pragma once

#include <tb/model.hpp>
#include <tb/plugin.hpp>
#include <tb/samples.hpp>

namespace tb {

/// An IMU sample ready to drive an estimator, with the noise that goes with it.
struct Inertial {
  Time time_ns = 0;
  Triple gyro_radps{};
  Triple accel_mps2{};
  double gyro_noise = 0;
  double accel_noise = 0;
  double gyro_bias_walk = 0;
  double accel_bias_walk = 0;

  static constexpr const char* kType = "inertial";
  static void describe(Fields<Inertial>& f) {
    f.add("gyro", &Inertial::gyro_radps, "rad/s");
    f.add("accel", &Inertial::accel_mps2, "m/s^2");
    f.add("gyro_noise", &Inertial::gyro_noise, "rad/s/sqrt(Hz)");
    f.add("accel_noise", &Inertial::accel_noise, "m/s^2/sqrt(Hz)");
    f.add("gyro_bias_walk", &Inertial::gyro_bias_walk, "rad/s/sqrt(s)");
    f.add("accel_bias_walk", &Inertial::accel_bias_walk, "m/s^2/sqrt(s)");
  }
};

/// Turns raw samples into measurements. The plugin is the stateful half: it prepares each
/// measurement and publishes it. A `tb::Model` is the pure half, which estimators evaluate.
class Sensor : public Plugin {
 public:
  static constexpr const char* kKind = "sensor";

 protected:
  /// Declares `input`, `delay` and `max_rate`, and calls `prepare` with each raw sample that is
  /// due, its delay taken out.
  template <class Self, class Raw>
  void read(Setup& setup, void (Self::*prepare)(const Raw&), Self* self) {
    input_ = setup.text("input", setup.name(), "Channel of raw samples");
    const Time delay_ns = setup.duration("delay", 0, "By how much its stamps are late", -10);
    const double rate_hz = setup.number("max_rate", 0, between(0, 1e6, "Hz"),
                                        "Skip samples beyond this; 0 for no limit");
    // A little short, so that jitter does not skip a sample that is just due.
    const Time spacing_ns = rate_hz > 0 ? from_seconds(std::min(0.9 / rate_hz, 1e6)) : 0;
    setup.subscribe({.key = nullptr, .fallback = {input_}}, type_of<Raw>(),
                    {[=, due_ns = kNever](const Message& message) mutable {
                      Raw sample = payload<Raw>(message);
                      if (spacing_ns > 0 && sample.time_ns < due_ns) return;
                      due_ns = sample.time_ns + spacing_ns;
                      sample.time_ns -= delay_ns;
                      (self->*prepare)(sample);
                    }});
  }

  /// After `read`: advertises the measurements `NAME.part`, which `model` explains.
  template <class M>
  Output<M> measure(Setup& setup, const std::string& part, Model<M>& model) {
    return setup.advertise<M>(setup.name() + "." + part, input_, 0, model.table(host()));
  }

  [[nodiscard]] const std::string& input() const { return input_; }

 private:
  std::string input_;
};

/// Reads `rotation`: roll, pitch and yaw of a sensor in the IMU frame.
inline Quaternion read_rotation(Setup& setup, const char* help) {
  return from_roll_pitch_yaw(vector(setup.triple("rotation", {}, between(-7, 7, "rad"), help)));
}

/// Reads `lever_arm`: where a sensor is in the IMU frame.
inline Vector3 read_lever_arm(Setup& setup) {
  return vector(
      setup.triple("lever_arm", {}, between(-100, 100, "m"), "Where it is in the IMU frame"));
}

}  // namespace tb
