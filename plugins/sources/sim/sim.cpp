#include <numbers>
#include <tb/source.hpp>

#include "flight/logbook.hpp"
#include "flight/pilot.hpp"
#include "flight/wind.hpp"
#include "sensors/sensor.hpp"
#include "world/scenery.hpp"
#include "world/world.hpp"

namespace tb::sim {
namespace {

Home read_home(Setup& setup) {
  constexpr double kRadians = std::numbers::pi / 180;
  return {kRadians * setup.number("home.latitude_deg", 47.4, between(-85, 85, "deg"), "WGS 84"),
          kRadians * setup.number("home.longitude_deg", 8.5, between(-180, 180, "deg"), "WGS 84"),
          setup.number("home.altitude", 450, between(-500, 8000, "m"), "Of the ground"),
          setup.number("home.declination", 0, between(-3.2, 3.2, "rad"),
                       "Of magnetic north, east of true north")};
}

/// Steps the physics, and publishes the sensors' samples in the order in which they arrive.
class Simulator final : public Source {
 public:
  explicit Simulator(Setup& setup)
      : hovers_(setup.choice("vehicle", {"quadrotor", "fixed_wing"}, "What flies") == "quadrotor"),
        end_ns_(from_seconds(
            setup.number("duration", 60, between(0.1, 36000, "s"), "Length of the flight"))),
        linger_ns_(setup.duration("after_touchdown", 3, "How long the run outlasts a landing")),
        step_ns_(from_seconds(
            setup.number("step", 0.0025, between(1e-4, 0.005, "s"), "Of physics and control"))),
        mismatch_(setup.number("mismatch", 0.2, between(0, 0.6),
                               "Mass, inertia, drag and noise are off by up to this share"),
                  Random(setup.seed()).branch("mismatch")),
        pilot_(setup),
        mission_(setup, to_seconds(end_ns_), hovers_),
        vehicle_((hovers_ ? make_quadrotor : make_fixed_wing)(setup, mismatch_, mission_)),
        wind_(setup),
        world_(setup, mission_),
        scenery_(setup, world_.is_indoors()),
        logbook_(setup) {
    const Home home = read_home(setup);
    const Names names = setup.texts(
        "sensors",
        {"imu0", "gnss0", "baro0", "mag0", "range0", "flow0", "vio", "scan", "cam0", "motors"},
        "Each has a sub-table. Kinds: imu, gnss, baro, mag, airspeed, attitude, range, flow, vio, "
        "scan, cam, motors");
    for (const std::string& name : names) {
      auto sensor =
          make_sensor({setup, name, mismatch_, home, world_, scenery_, pilot_.is_closed_loop()});
      if (sensor) sensors_.push_back(std::move(sensor));
    }
  }

 private:
  void start() override {
    std::erase_if(sensors_, [](const auto& sensor) { return !sensor->is_wanted(); });
    const Vector3 wind_mps = wind_.advance(0);
    step_.after = vehicle_->launch(wind_mps);
    step_.after.wind_world_mps = wind_mps;
    step_.before = step_.after;
  }

  /// Returns as soon as something is published, so that the pipeline can answer before time moves.
  bool read() override {
    for (bool published = false; !published;) {
      if (std::exchange(begun_, true)) advance();
      for (const auto& sensor : sensors_) sensor->observe(step_);
      published = deliver();
      published |= logbook_.note(step_, *vehicle_, ground_m(),
                                 pilot_.has_begun() && !pilot_.is_overridden());
      if (const auto& touchdown = logbook_.touchdown()) {
        end_ns_ = std::min(end_ns_, touchdown->time_ns + linger_ns_);
      }
      if (step_.after.time_ns >= end_ns_) return false;
    }
    return true;
  }

  void advance() {
    const double dt = to_seconds(step_ns_);
    Truth& truth = step_.after;
    step_.before = truth;
    const Command command = pilot_.command(*vehicle_, truth, dt);
    truth.time_ns += step_ns_;
    truth.wind_world_mps = wind_.advance(dt);
    vehicle_->advance(truth, command, ground_m(), dt);
  }

  bool deliver() {
    for (bool any = false;; any = true) {
      const auto first = std::ranges::min_element(sensors_, {}, &Sensor::next_arrival_ns);
      if (first == sensors_.end() || (*first)->next_arrival_ns() > step_.after.time_ns) return any;
      (*first)->deliver_next();
    }
  }

  [[nodiscard]] double ground_m() const {
    return world_.ground_m(step_.after.p_world_body_m.x(), step_.after.p_world_body_m.y());
  }

  [[nodiscard]] double progress() const override {
    return to_seconds(step_.after.time_ns) / to_seconds(end_ns_ + 1);
  }

  void finish() override {
    for (const auto& [name, value] : logbook_.scores()) summarise("scores", name, value);
    if (pilot_.is_closed_loop() && !pilot_.has_begun()) {
      warn("the mission never began: the run ended before the estimate knew where it was");
    }
  }

  bool hovers_;
  Time end_ns_;
  Time linger_ns_;
  Time step_ns_;
  Mismatch mismatch_;
  Pilot pilot_;
  Mission mission_;
  std::unique_ptr<Vehicle> vehicle_;
  Wind wind_;
  World world_;
  Scenery scenery_;
  Logbook logbook_;
  std::vector<std::unique_ptr<Sensor>> sensors_;
  Step step_;
  bool begun_ = false;
};

}  // namespace
}  // namespace tb::sim

TB_PLUGIN(tb::sim::Simulator, "sim", "Flies a quadrotor or a fixed wing in closed loop, with truth")
