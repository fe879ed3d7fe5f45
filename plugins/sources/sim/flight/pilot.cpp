#include "pilot.hpp"

namespace tb::sim {
namespace {

// How long to hope for a full pose, before making do with a velocity or with no heading.
constexpr Time kPatienceNs = 5'000'000'000;

}  // namespace

Pilot::Pilot(Setup& setup)
    : closed_loop_(setup.choice("fly_on", {"estimate", "truth"},
                                "On truth, nothing downstream changes the flight") == "estimate"),
      wait_ns_(setup.duration("wait", 3, "Least time before the mission begins")) {
  const Input estimate{
      "estimate", {"main.estimate"}, "What the autopilot flies on", TB_READ_FEEDBACK};
  const Input commands{
      "commands", {"*"}, "Where mitigations command it", TB_READ_FEEDBACK | TB_READ_OPTIONAL};
  if (closed_loop_) {
    setup.subscribe(estimate, &Pilot::believe, this);
    setup.subscribe(commands, &Pilot::obey, this);
  } else {
    for (const Input& unused : {estimate, commands}) {
      setup.texts(unused.key, unused.fallback, unused.help);
    }
  }
}

void Pilot::believe(const Estimate& estimate) {
  const Belief belief{vector(estimate.p_world_imu_m), vector(estimate.v_world_imu_mps),
                      quaternion(estimate.q_world_imu).normalized()};
  if (!std::isfinite(belief.p_m.norm() + belief.v_mps.norm() + belief.q_world_body.norm())) return;
  belief_ = belief;
  known_axes_ = estimate.known_axes;
}

void Pilot::obey(const Command& command) {
  if (command.mode > Command::kMotorsOff ||
      !std::isfinite(command.thrust_newtons + vector(command.rate_body_radps).norm())) {
    throw std::runtime_error("got a command with an unknown mode or a number that is not finite");
  }
  override_ = command;
}

bool Pilot::is_ready(Time now_ns) const {
  constexpr Axes kPose = kPosition | TB_AXIS_YAW;
  if (!closed_loop_ || (known_axes_ & kPose) == kPose) return now_ns >= wait_ns_;
  return (known_axes_ & (kHorizontal | TB_AXIS_VX)) != 0 && now_ns >= wait_ns_ + kPatienceNs;
}

Command Pilot::command(Vehicle& vehicle, const Truth& truth, double dt) {
  if (!closed_loop_) belief_ = {truth.p_world_body_m, truth.v_world_body_mps, truth.q_world_body};
  if (!origin_m_ && is_ready(truth.time_ns)) origin_m_ = belief_.p_m;
  Command command = override_;
  if (!is_overridden()) {
    command = origin_m_
                  ? vehicle.guide({belief_.p_m - *origin_m_, belief_.v_mps, belief_.q_world_body},
                                  truth, dt)
                  : vehicle.idle(truth);
  }
  // Between estimates, the autopilot carries the last one on with its own gyro.
  belief_.p_m += dt * belief_.v_mps;
  belief_.q_world_body *= exp_so3(dt * truth.rate_body_radps);
  return command;
}

}  // namespace tb::sim
