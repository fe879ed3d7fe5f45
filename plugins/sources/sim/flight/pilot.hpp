#pragma once

#include <tb/estimate.hpp>

#include "vehicle.hpp"

namespace tb::sim {

/// Decides what flies the vehicle: its autopilot, on truth or on the estimate, or a mitigation.
class Pilot {
 public:
  explicit Pilot(Setup& setup);

  Command command(Vehicle& vehicle, const Truth& truth, double dt);

  [[nodiscard]] bool is_closed_loop() const { return closed_loop_; }
  [[nodiscard]] bool has_begun() const { return origin_m_.has_value(); }
  [[nodiscard]] bool is_overridden() const { return override_.mode != Command::kAutopilot; }

 private:
  void believe(const Estimate& estimate);
  void obey(const Command& command);
  [[nodiscard]] bool is_ready(Time now_ns) const;

  bool closed_loop_;
  Time wait_ns_;
  Belief belief_{Vector3::Zero(), Vector3::Zero(), Quaternion::Identity()};
  Axes known_axes_ = 0;
  std::optional<Vector3> origin_m_;
  Command override_;
};

}  // namespace tb::sim
