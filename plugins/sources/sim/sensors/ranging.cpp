#include <numbers>
#include <tb/imaging.hpp>
#include <tb/samples.hpp>

#include "sensor.hpp"
#include "world/world.hpp"

namespace tb::sim {
namespace {

double range_along_m(const World& world, const Truth& truth, const Vector3& arm_m,
                     const Vector3& beam_body) {
  return world.cast(truth.p_world_body_m + truth.q_world_body * arm_m,
                    truth.q_world_body * beam_body);
}

class RangeFinder final : public SensorOf<Distance> {
 public:
  explicit RangeFinder(const Kit& kit)
      : SensorOf(kit, 25),
        world_(&kit.world),
        arm_m_(kit.lever_arm_m()),
        beam_body_(kit.rotation("Roll, pitch and yaw in the body frame; at 0 it looks down") *
                   -Vector3::UnitZ()),
        noise_m_(kit.sigma("noise", 0.03, "m", "White noise")),
        max_range_m_(kit.number("max_range", 40, positive("m"), "Beyond it, there is no sample")),
        spike_chance_(kit.number("spikes", 0.002, between(0, 1), "Share of random readings")) {}

 private:
  void measure(const Truth& truth) override {
    const double range_m =
        range_along_m(*world_, truth, arm_m_, beam_body_) + random_.normal(noise_m_);
    const double spike_m = random_.uniform(0, max_range_m_);
    const bool spikes = random_.uniform() < spike_chance_;
    if (range_m <= max_range_m_) emit({truth.time_ns, spikes ? spike_m : std::max(0.0, range_m)});
  }

  const World* world_;
  Vector3 arm_m_;
  Vector3 beam_body_;
  double noise_m_;
  double max_range_m_;
  double spike_chance_;
};

class FlowSensor final : public SensorOf<Flow> {
 public:
  explicit FlowSensor(const Kit& kit)
      : SensorOf(kit, 25),
        world_(&kit.world),
        noise_radps_(kit.sigma("noise", 0.03, "rad/s", "White noise of the flow")),
        gyro_noise_radps_(kit.sigma("gyro_noise", 0.005, "rad/s", "Of its own gyro")),
        range_noise_m_(kit.sigma("range_noise", 0.03, "m", "Of its own range finder")),
        gain_(1 + random_.normal(kit.sigma("scale", 0.02, "", "One sigma of the scale error"))) {}

 private:
  void measure(const Truth& truth) override {
    const double range_m = range_along_m(*world_, truth, Vector3::Zero(), -Vector3::UnitZ());
    const Vector3 v_mps = truth.q_world_body.conjugate() * truth.v_world_body_mps;
    const Vector3 flow =
        gain_ * (truth.rate_body_radps + Vector3(v_mps.y(), -v_mps.x(), 0) / range_m) +
        normal3(random_, noise_radps_);
    const Vector3 gyro = truth.rate_body_radps + normal3(random_, gyro_noise_radps_);
    const double read_m = std::max(0.0, range_m + random_.normal(range_noise_m_));
    if (range_m > 0 && range_m < kNothing) {
      emit({truth.time_ns, {flow.x(), flow.y()}, {gyro.x(), gyro.y()}, read_m});
    }
  }

  const World* world_;
  double noise_radps_;
  double gyro_noise_radps_;
  double range_noise_m_;
  double gain_;
};

/// It tilts with the vehicle, so its beams may strike the floor.
class Laser final : public SensorOf<Scan> {
 public:
  explicit Laser(const Kit& kit)
      : SensorOf(kit, 10),
        world_(&kit.world),
        arm_m_(kit.lever_arm_m()),
        beams_(kit.setup.integer(kit.key("beams").c_str(), 541, between(2, 20000), "In a scan")),
        span_rad_(kit.number("field_of_view", 1.5 * std::numbers::pi,
                             between(0.01, 2 * std::numbers::pi, "rad"), "Centred on forward")),
        max_range_m_(kit.number("max_range", 15, positive("m"), "Beyond it, there is no return")),
        noise_m_(kit.sigma("noise", 0.015, "m", "White noise of a beam")) {}

 private:
  void measure(const Truth& truth) override {
    const Vector3 from_m = truth.p_world_body_m + truth.q_world_body * arm_m_;
    const double step_rad = span_rad_ / (beams_ - 1);
    std::vector<float> ranges_m(beams_);
    for (int i = 0; i < beams_; ++i) {
      const double angle_rad = (i * step_rad) - (span_rad_ / 2);
      const Vector3 beam =
          truth.q_world_body * Vector3(std::cos(angle_rad), std::sin(angle_rad), 0);
      const double range_m = world_->cast(from_m, beam) + random_.normal(noise_m_);
      ranges_m[i] = static_cast<float>(range_m > 0 && range_m <= max_range_m_ ? range_m : kNothing);
    }
    const Buffer bulk(std::move(ranges_m));
    emit({truth.time_ns, -span_rad_ / 2, step_rad, max_range_m_, bulk.view()}, bulk);
  }

  const World* world_;
  Vector3 arm_m_;
  int beams_;
  double span_rad_;
  double max_range_m_;
  double noise_m_;
};

}  // namespace

std::unique_ptr<Sensor> make_range(const Kit& kit) { return std::make_unique<RangeFinder>(kit); }
std::unique_ptr<Sensor> make_flow(const Kit& kit) { return std::make_unique<FlowSensor>(kit); }
std::unique_ptr<Sensor> make_laser(const Kit& kit) { return std::make_unique<Laser>(kit); }

}  // namespace tb::sim
