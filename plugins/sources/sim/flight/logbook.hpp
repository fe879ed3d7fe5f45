#pragma once

#include <tb/samples.hpp>

#include "vehicle.hpp"

namespace tb::sim {

/// What is true beside the pose, on `truth.flight`.
struct FlightTruth {
  Time time_ns = 0;
  Triple wind_world_mps{};
  double path_error_m = 0;
  std::uint32_t on_ground = 0;

  static constexpr const char* kType = "flight_truth";
  static void describe(Fields<FlightTruth>& f) {
    f.add("wind", &FlightTruth::wind_world_mps, "m/s");
    f.add("path_error", &FlightTruth::path_error_m, "m");
    f.add("on_ground", &FlightTruth::on_ground);
  }
};

/// Publishes the truth, and keeps the figures by which the flight is scored.
class Logbook {
 public:
  explicit Logbook(Setup& setup)
      : period_ns_(from_seconds(
            1 / setup.number("truth_rate", 50, between(0.1, 4000, "Hz"), "At most one a step"))),
        poses_(setup.advertise<Pose>("truth")),
        flight_(setup.advertise<FlightTruth>("truth.flight", "", TB_CHANNEL_TRUTH)) {}

  /// Returns whether it published anything. The path counts only while the autopilot follows it.
  bool note(const Step& step, const Vehicle& vehicle, double ground_m, bool on_mission) {
    const Truth& truth = step.after;
    distance_m_ += (truth.p_world_body_m - step.before.p_world_body_m).norm();
    has_flown_ |= truth.p_world_body_m.z() - ground_m > Vehicle::kLegsM + 0.2;
    if (has_flown_ && truth.on_ground && !touchdown_) touchdown_ = step.before;
    if (truth.time_ns < due_ns_) return false;
    due_ns_ += period_ns_;
    const double error_m = on_mission ? vehicle.path_error_m(truth.p_world_body_m) : 0;
    largest_error_m_ = std::max(largest_error_m_, error_m);
    poses_.publish({truth.time_ns, triple(truth.p_world_body_m), xyzw(truth.q_world_body),
                    triple(truth.v_world_body_mps)});
    if (flight_.is_read()) {
      flight_.publish(
          {truth.time_ns, triple(truth.wind_world_mps), error_m, truth.on_ground ? 1U : 0U});
    }
    return true;
  }

  /// The last moment in the air.
  [[nodiscard]] const std::optional<Truth>& touchdown() const { return touchdown_; }

  [[nodiscard]] std::map<std::string, double> scores() const {
    std::map<std::string, double> scores{{"path_error", largest_error_m_},
                                         {"distance_flown", distance_m_}};
    if (!touchdown_) return scores;
    const double upright = (touchdown_->q_world_body * Vector3::UnitZ()).z();
    scores["touchdown_time"] = to_seconds(touchdown_->time_ns);
    scores["touchdown_speed"] = std::abs(touchdown_->v_world_body_mps.z());
    scores["touchdown_ground_speed"] = touchdown_->v_world_body_mps.head<2>().norm();
    scores["touchdown_tilt"] = std::acos(std::clamp(upright, -1.0, 1.0));
    return scores;
  }

 private:
  Time period_ns_;
  Output<Pose> poses_;
  Output<FlightTruth> flight_;
  Time due_ns_ = 0;
  double distance_m_ = 0;
  double largest_error_m_ = 0;
  bool has_flown_ = false;
  std::optional<Truth> touchdown_;
};

}  // namespace tb::sim
