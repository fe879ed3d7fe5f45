#include "sensor.hpp"

namespace tb::sim {

Vector3 Kit::lever_arm_m() const {
  return vector(setup.triple(key("lever_arm").c_str(), {}, between(-100, 100, "m"),
                             "Where it is in the body frame"));
}

Quaternion Kit::rotation(const char* help) const {
  return from_roll_pitch_yaw(
      vector(setup.triple(key("rotation").c_str(), {}, between(-7, 7, "rad"), help)));
}

Sensor::Sensor(const Kit& kit, double usual_rate_hz, double usual_latency_s)
    : enabled_(kit.setup.flag(kit.key("enabled").c_str(), true, "False leaves it out")),
      period_s_(1 / kit.number("rate", usual_rate_hz, between(0.01, 4000, "Hz"), "Of samples")),
      delay_ns_(from_seconds(
          kit.number("delay", 0, between(0, 10, "s"), "By how much its stamps are late"))),
      latency_ns_(from_seconds(kit.number("latency", usual_latency_s, between(0, 10, "s"),
                                          "From a sample's stamp to its arrival"))),
      random_(kit.random()),
      jitter_s_(kit.number("jitter", 0, at_least(0, "s"), "The most that a sample is overdue")),
      jitter_(kit.random("jitter")) {
  if (jitter_s_ > 0.9 * period_s_) {
    kit.setup.refuse(kit.key("jitter").c_str(), "must be at most 0.9 of the time between samples");
  }
}

void Sensor::sample(const Step& step) {
  measure(step.at(due_ns_));
  due_ns_ =
      from_seconds((++count_ * period_s_) + (jitter_s_ > 0 ? jitter_.uniform(0, jitter_s_) : 0));
}

std::unique_ptr<Sensor> make_sensor(const Kit& kit) {
  const std::map<std::string, std::unique_ptr<Sensor> (*)(const Kit&)> makers{
      {"imu", make_imu},     {"motors", make_motors},     {"gnss", make_gnss},
      {"baro", make_baro},   {"mag", make_mag},           {"vio", make_vio},
      {"range", make_range}, {"flow", make_flow},         {"scan", make_laser},
      {"cam", make_camera},  {"attitude", make_attitude}, {"airspeed", make_pitot}};
  const std::string kind = kit.name.substr(0, kit.name.find_last_not_of("0123456789") + 1);
  if (const auto maker = makers.find(kind); maker != makers.end()) return maker->second(kit);
  Names kinds;
  for (const auto& [name, maker] : makers) kinds.push_back(name);
  kit.setup.refuse("sensors", "'" + kit.name + "' is not a kind of sensor and perhaps a number" +
                                  suggestion(kind, kinds));
  return nullptr;
}

}  // namespace tb::sim
