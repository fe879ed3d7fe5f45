#include "lander.hpp"

namespace tb::landing {
namespace {

constexpr Time kMemoryStepNs = 50'000'000;
constexpr Time kHistoryNs = 60'000'000'000;
constexpr double kLongestStepS = 0.1;

}  // namespace

Lander::Lander(Setup& setup)
    : fall_mps2_(setup.number("fall", 1, between(0.7, 5, "m/s^2"),
                              "By how much the thrust of an open-loop descent falls short of g")),
      commands_(setup.advertise<Command>(setup.name() + ".command")) {
  setup.subscribe({"alert", {"failsafe.alert"}, "The policy that calls it", TB_READ_ONE},
                  &Lander::note_alert, this);
  setup.subscribe({"thrust", {"rotors.thrust"}, "The airframe's thrust", TB_READ_ONE},
                  &Lander::note_thrust, this);
  setup.subscribe({"estimate", {"main.estimate"}, "What the vehicle flies on", TB_READ_ONE},
                  &Lander::remember, this);
  setup.subscribe({"imu", {"imu0.inertial"}, "The IMU, with z along the thrust", TB_READ_ONE},
                  &Lander::step, this);
}

void Lander::remember(const Estimate& estimate) {
  estimate_ = estimate;
  if (thrust_.hover_newtons <= 0 ||
      (!history_.empty() && estimate.time_ns - history_.back().time_ns < kMemoryStepNs)) {
    return;
  }
  history_.push_back({estimate.time_ns, estimate.p_world_imu_m, thrust_.hover_newtons});
  while (estimate.time_ns - history_.front().time_ns > kHistoryNs) history_.pop_front();
}

void Lander::step(const Inertial& imu) {
  const double dt_s = std::clamp(to_seconds(imu.time_ns - last_ns_), 0.0, kLongestStepS);
  last_ns_ = imu.time_ns;
  sense(imu, dt_s);
  if (phase_ == Phase::kLanded || history_.empty()) return;
  if (alert_.level < Alert::kHold) {
    if (std::exchange(phase_, Phase::kMission) != Phase::kMission)
      commands_.publish({.time_ns = now(), .mode = Command::kAutopilot});
    return;
  }
  if (phase_ == Phase::kMission) begin();

  const double mass_kg = hover_newtons_ / kGravity;
  if (touchdown_.feel(imu.accel_mps2[2], thrust_.total_newtons / mass_kg, dt_s) &&
      phase_ != Phase::kHover) {
    enter(Phase::kLanded);
    commands_.publish({.time_ns = now(), .mode = Command::kMotorsOff});
    return;
  }
  const Demand demand = steer(dt_s);
  enter(demand.phase);
  commands_.publish({now(), Command::kThrustAndRates,
                     std::clamp(mass_kg * demand.thrust_mps2, 0.0, thrust_.most_newtons),
                     triple(demand.rate_body_radps)});
}

void Lander::begin() {
  std::size_t i = history_.size() - 1;
  while (i > 0 && history_[i].time_ns > alert_.onset_ns) --i;
  hover_newtons_ = history_[i].hover_newtons;
  touchdown_ = {};
  take_over(history_[i]);
  enter(Phase::kHover);
}

void Lander::enter(Phase phase) {
  static constexpr std::array kActions{"phase: mission", "phase: hover", "phase: descent",
                                       "phase: open-loop descent", "phase: landed"};
  if (std::exchange(phase_, phase) != phase)
    announce(alert_.sensors, kActions[static_cast<std::size_t>(phase)]);
}

}  // namespace tb::landing
