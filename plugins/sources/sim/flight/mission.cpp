#include "mission.hpp"

#include <fmt/format.h>

#include <numbers>
#include <tb/draw.hpp>
#include <tb/samples.hpp>

#include "../../common/table_reader.hpp"

namespace tb::sim {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kClimbMps = 2;
constexpr double kYawRateRadps = 0.8;

std::vector<Vector3> read_waypoints(Setup& setup) {
  const auto numbers =
      setup.numbers("mission.waypoints", {}, between(-1e6, 1e6, "m"),
                    "East, north and up of each in turn; with none, the seed draws them");
  if (numbers.size() % 3 != 0) {
    setup.refuse("mission.waypoints",
                 fmt::format("expected three numbers for each, but found {}", numbers.size()));
  }
  std::vector<Vector3> corners_m;
  for (std::size_t i = 0; i + 2 < numbers.size(); i += 3) corners_m.emplace_back(&numbers[i]);
  return corners_m;
}

}  // namespace

// A wing follows the path at its own pace, which a tailwind raises, so its plan is longer.
Mission::Mission(Setup& setup, double duration_s, bool hovers)
    : count_(static_cast<std::size_t>(((hovers ? 1 : 2) * duration_s + 30) / kSpacingS)),
      hovers_(hovers),
      height_m_(draw(setup, "mission.height", {hovers ? 10.0 : 100.0}, between(0.3, 5000, "m"),
                     "Above the ground at home")),
      speed_mps_(draw(setup, "mission.speed", {hovers ? 5.0 : 20.0},
                      between(hovers ? 0 : 5, 100, "m/s"), "Top speed, or a wing's airspeed")),
      radius_m_(draw(setup, "mission.radius", {hovers ? 50.0 : 400.0}, between(0.1, 1e5, "m"),
                     "Of the circle, or of the area in which waypoints are drawn")),
      accel_mps2_(setup.number("mission.acceleration", 3, between(0.1, 30, "m/s^2"),
                               "The most that starts and corners ask for")),
      random_(Random(setup.seed()).branch("mission")) {
  const std::string kind = setup.choice(
      "mission.kind", {"waypoints", "hover", "circle", "box", "replay"}, "What to fly");
  std::vector<Vector3> corners_m = read_waypoints(setup);
  const bool repeat = setup.flag("mission.repeat", !hovers, "Fly the waypoints or the box again");
  const double side_m = setup.number("mission.side", 800, between(1, 1e5, "m"), "Of the box");
  const auto file = setup.path("mission.path", "A TUM or EuRoC trajectory to replay", false);
  const bool follows_path =
      setup.choice("mission.yaw", {"path", "fixed"}, "Face along the path, or east") == "path";
  if (!hovers && (kind == "hover" || !repeat)) {
    setup.refuse(repeat ? "mission.kind" : "mission.repeat", "a fixed wing cannot hover");
  }

  const Vector3 top_m(0, 0, height_m_);
  if (hovers) {
    go_to(top_m, kClimbMps);
    wait(1);
  } else {
    path_m_ = {top_m};
  }
  if (kind == "box") {
    corners_m = {
        {side_m, 0, height_m_}, {side_m, side_m, height_m_}, {0, side_m, height_m_}, top_m};
  }
  if (kind == "circle") {
    plan_circle();
  } else if (kind == "replay") {
    plan_replay(setup, file);
  } else if (kind != "hover" && speed_mps_ > 0) {
    corners_m.empty() ? plan_roaming() : plan_tour(corners_m, repeat);
  }
  path_m_.resize(count_, Vector3(path_m_.back()));
  // A moving average of width w spreads a change of velocity dv over w, at dv / w.
  if (hovers && (kind == "waypoints" || kind == "box")) {
    smooth((kind == "box" ? std::numbers::sqrt2 : 2) * speed_mps_ / accel_mps2_);
  }
  if (hovers) {
    smooth(0.5);
    smooth(0.3);
  }
  plan_yaw(follows_path);
}

void Mission::go_to(const Vector3& goal_m, double speed_mps) {
  const Vector3 from_m = path_m_.back();
  const Vector3 leg_m = goal_m - from_m;
  const double time_s = std::max(leg_m.norm() / speed_mps, std::abs(leg_m.z()) / kClimbMps);
  const double steps = std::max(1.0, std::ceil(time_s / kSpacingS));
  for (int i = 1; i <= steps && !is_full(); ++i) path_m_.emplace_back(from_m + i / steps * leg_m);
}

void Mission::wait(double time_s) {
  path_m_.resize(path_m_.size() + std::lround(time_s / kSpacingS), Vector3(path_m_.back()));
}

void Mission::plan_circle() {
  const double side = random_.uniform() < 0.5 ? -1 : 1;
  double speed_mps = hovers_ ? 0 : speed_mps_;
  for (double angle_rad = 0; !is_full();) {
    speed_mps = std::min(speed_mps_, speed_mps + (accel_mps2_ * kSpacingS));
    angle_rad += speed_mps * kSpacingS / radius_m_;
    path_m_.emplace_back(radius_m_ * std::sin(angle_rad),
                         side * radius_m_ * (1 - std::cos(angle_rad)), height_m_);
  }
}

void Mission::plan_tour(const std::vector<Vector3>& corners_m, bool repeat) {
  do {
    for (const Vector3& corner_m : corners_m) go_to(corner_m, speed_mps_);
  } while (repeat && !is_full());
}

void Mission::plan_roaming() {
  while (!is_full()) {
    const double reach_m = radius_m_ * std::sqrt(random_.uniform());
    const double angle_rad = random_.uniform(-kPi, kPi);
    const Vector3 goal_m(reach_m * std::cos(angle_rad), reach_m * std::sin(angle_rad),
                         height_m_ * random_.uniform(0.8, 1.2));
    const double share = hovers_ ? random_.uniform(0.5, 1) : 1;
    if ((goal_m - path_m_.back()).norm() > radius_m_ / 2) go_to(goal_m, share * speed_mps_);
  }
}

void Mission::plan_replay(Setup& setup, const std::filesystem::path& file) {
  if (file.empty()) return setup.refuse("mission.path", "a replay needs a trajectory");
  try {
    table::Reader reader(file, {.channel = "mission", .prefix = "", .type = "pose"});
    Pose last = *static_cast<const Pose*>(reader.next());
    const Vector3 shift_m = path_m_.back() - vector(last.p_frame_body_m);
    Time due_ns = last.time_ns;
    while (const auto* pose = static_cast<const Pose*>(is_full() ? nullptr : reader.next())) {
      if (pose->time_ns <= last.time_ns || !vector(pose->p_frame_body_m).allFinite()) continue;
      const Vector3 v_mps = (vector(pose->p_frame_body_m) - vector(last.p_frame_body_m)) /
                            to_seconds(pose->time_ns - last.time_ns);
      for (; due_ns < pose->time_ns && !is_full(); due_ns += from_seconds(kSpacingS)) {
        path_m_.emplace_back(shift_m + vector(last.p_frame_body_m) +
                             to_seconds(due_ns - last.time_ns) * v_mps);
      }
      last = *pose;
    }
  } catch (const BadInput& error) {
    setup.refuse("mission.path", error.what());
  }
}

void Mission::smooth(double width_s) {
  const auto width = static_cast<std::size_t>(width_s / kSpacingS) + 1;
  const std::vector<Vector3> raw_m = path_m_;
  Vector3 sum_m = static_cast<double>(width) * raw_m[0];
  for (std::size_t i = 0; i < raw_m.size(); ++i) {
    sum_m += raw_m[i] - raw_m[i < width ? 0 : i - width];
    path_m_[i] = sum_m / static_cast<double>(width);
  }
}

void Mission::plan_yaw(bool follows_path) {
  yaw_rad_.assign(count_, 0);
  for (std::size_t i = 1; i < count_ && follows_path; ++i) {
    const Vector3 v_mps = (path_m_[i] - path_m_[i - 1]) / kSpacingS;
    const double off_rad = wrap_angle(std::atan2(v_mps.y(), v_mps.x()) - yaw_rad_[i - 1]);
    const double limit_radps = kYawRateRadps * std::min(1.0, v_mps.head<2>().norm());
    yaw_rad_[i] =
        yaw_rad_[i - 1] + (kSpacingS * std::clamp(2 * off_rad, -limit_radps, limit_radps));
  }
}

Setpoint Mission::at(double time_s) const {
  const double place = std::clamp(time_s / kSpacingS, 1.0, static_cast<double>(count_ - 3));
  const auto i = static_cast<std::size_t>(place);
  const double share = place - static_cast<double>(i);
  const auto blend = [&](std::size_t k) -> Vector3 {
    return path_m_[k] + share * (path_m_[k + 1] - path_m_[k]);
  };
  const Vector3 before = blend(i - 1);
  const Vector3 now = blend(i);
  const Vector3 after = blend(i + 1);
  return {now, (after - before) / (2 * kSpacingS),
          (after - 2 * now + before) / (kSpacingS * kSpacingS),
          std::lerp(yaw_rad_[i], yaw_rad_[i + 1], share)};
}

}  // namespace tb::sim
