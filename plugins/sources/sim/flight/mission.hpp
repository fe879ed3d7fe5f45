#pragma once

#include <tb/geometry.hpp>
#include <tb/random.hpp>
#include <tb/setup.hpp>

namespace tb::sim {

struct Setpoint {
  Vector3 p_m = Vector3::Zero();
  Vector3 v_mps = Vector3::Zero();
  Vector3 a_mps2 = Vector3::Zero();
  double yaw_rad = 0;
};

/// Where the vehicle should be at each moment, from where it starts.
class Mission {
 public:
  /// A vehicle that cannot hover starts at the mission's height and never stops.
  Mission(Setup& setup, double duration_s, bool hovers);

  [[nodiscard]] Setpoint at(double time_s) const;
  [[nodiscard]] double height_m() const { return height_m_; }
  [[nodiscard]] double speed_mps() const { return speed_mps_; }
  /// One position every `kSpacingS`.
  [[nodiscard]] const std::vector<Vector3>& path_m() const { return path_m_; }

  static constexpr double kSpacingS = 0.05;

 private:
  void go_to(const Vector3& goal_m, double speed_mps);
  void wait(double time_s);
  void plan_circle();
  void plan_tour(const std::vector<Vector3>& corners_m, bool repeat);
  void plan_roaming();
  void plan_replay(Setup& setup, const std::filesystem::path& file);
  void smooth(double width_s);
  void plan_yaw(bool follows_path);
  [[nodiscard]] bool is_full() const { return path_m_.size() >= count_; }

  std::size_t count_;
  bool hovers_;
  double height_m_;
  double speed_mps_;
  double radius_m_;
  double accel_mps2_;
  Random random_;
  std::vector<Vector3> path_m_{Vector3::Zero()};
  std::vector<double> yaw_rad_;
};

}  // namespace tb::sim
