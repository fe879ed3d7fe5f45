#include <tb/imaging.hpp>
#include <tb/plugin.hpp>

#include "attitude.hpp"
#include "slam/matcher.hpp"

namespace tb::laser {
namespace {

constexpr std::size_t kKeyframes = 12;
constexpr std::size_t kLeastPoints = 10;
constexpr double kCellM = 0.1;
constexpr double kReachM = 0.3;
constexpr double kGoodFit = 0.8;
constexpr double kLongestStepM = 100;

/// Levels each scan, and matches it against the last few keyframes.
class LaserOdometry final : public Plugin {
 public:
  static constexpr const char* kKind = "sensor";

  explicit LaserOdometry(Setup& setup)
      : mount_(
            Pose2::of(setup.triple("mount", {}, between(-100, 100),
                                   "The laser's x and y on the vehicle in metres, and its yaw"))),
        min_range_m_(
            setup.number("min_range", 0.1, at_least(0, "m"), "Nearer returns are skipped")),
        max_range_m_(
            setup.number("max_range", 30, between(1, 200, "m"), "And so are further ones")),
        slab_m_(setup.number("slab", 0.5, positive("m"),
                             "Returns further above or below the laser may be floor or ceiling")),
        attitudes_(setup, {}, TB_READ_OPTIONAL) {
    const std::string input = setup.text("input", "scan", "Channel of scans");
    setup.subscribe({"wheels", {"odom"}, "Poses that predict each step", TB_READ_OPTIONAL},
                    &LaserOdometry::take_wheels, this);
    setup.subscribe({"range",
                     {"range0"},
                     "A downward range finder, to keep returns nearly down to the floor",
                     TB_READ_OPTIONAL},
                    &LaserOdometry::take_range, this);
    setup.subscribe({.key = nullptr, .fallback = {input}}, &LaserOdometry::take_scan, this);
    output_ = setup.advertise<MatchedScan>(setup.name() + ".matched", input);
  }

 private:
  void take_range(const Distance& distance) { to_floor_m_ = distance.range_m; }

  void take_wheels(const Pose& pose) {
    const Pose2 now = Pose2::of(pose);
    if (!std::isfinite(std::abs(now.p_m) + now.yaw_rad)) return;
    // A leap is a reset of the odometry's frame.
    if (wheels_ && std::abs(now.p_m - wheels_->p_m) < kLongestStepM)
      rolled_ = rolled_ * wheels_->to(now);
    wheels_ = now;
  }

  [[nodiscard]] Cloud level(const Scan& scan) const {
    const Xyzw q_world_body = attitudes_.at(scan.time_ns);
    const Xy unturn = std::polar(1.0, -yaw_of(q_world_body));
    const double below_m = std::max(slab_m_, 0.85 * rotated(q_world_body, {0, 0, to_floor_m_})[2]);
    std::vector<Xy> points_m;
    double beam = 0;
    for (const float range_m : elements<float>(scan.ranges_m)) {
      const double angle_rad =
          mount_.yaw_rad + scan.first_angle_rad + (beam++ * scan.angle_step_rad);
      if (!(range_m > min_range_m_ && range_m < std::min(max_range_m_, scan.max_range_m))) continue;
      const Xy p_m = mount_.p_m + std::polar<double>(range_m, angle_rad);
      const auto [x, y, z] = rotated(q_world_body, {p_m.real(), p_m.imag(), 0});
      if (z < slab_m_ && -z < below_m) points_m.push_back(unturn * Xy(x, y));
    }
    return points_m.size() < kLeastPoints ? Cloud() : make_cloud(points_m);
  }

  [[nodiscard]] Match locate(const Cloud& cloud, const Pose2& prior,
                             const Matrix& information) const {
    // After a wide turn, a wrong pose can overlap more of the keyframes than the right one.
    const auto merit = [&](const Match& it) {
      const Pose2 off = prior.to(it.pose);
      return it.fit - (0.02 * ((information[0][0] * std::norm(off.p_m)) +
                               (information[2][2] * off.yaw_rad * off.yaw_rad)));
    };
    Match best = match(grid_, cloud, prior, prior, information, kReachM);
    // A sudden turn moves far points out of reach, and wheels may slip or be stamped late.
    for (const double turn_rad : {0.0, 0.08, -0.08, 0.16, -0.16, 0.25, -0.25, 0.35, -0.35}) {
      if (best.fit > kGoodFit) break;
      for (const Pose2& start : {pose_ * step_, prior}) {
        const Match other =
            match(grid_, cloud, start * Pose2{{}, turn_rad}, prior, information, kReachM);
        if (merit(other) > merit(best) + 0.01) best = other;
      }
    }
    return best;
  }

  void take_scan(const Scan& scan) {
    Cloud cloud = level(scan);
    // Wheels that fall silent report all that they missed in one step.
    const Pose2 rolled = std::exchange(rolled_, {});
    const double far_m = std::abs(rolled.p_m);
    const bool is_silent = far_m == 0 && rolled.yaw_rad == 0;
    const Matrix information = inverse(
        is_silent ? variances(0.3, 0.3)
                  : variances(0.05 + (0.05 * far_m), 0.06 + (0.2 * std::abs(rolled.yaw_rad))));
    const Match found =
        locate(cloud, is_silent ? pose_ : pose_ * unreported_.to(rolled), information);
    const Matrix covariance = inverse(sum(found.information, information));
    const Matrix step_covariance = turned(covariance, std::conj(pose_.turn()));
    step_ = pose_.to(found.pose);
    pose_ = found.pose;
    unreported_ = is_silent ? unreported_ * step_ : Pose2();
    if (!cloud.empty()) remember(cloud, found.fit);

    const Xy blind = blind_direction(cloud);
    const Buffer points(std::move(cloud));
    output_.publish({scan.time_ns,
                     pose_.triple(),
                     step_covariance,
                     {blind.real(), blind.imag()},
                     points.view()});
  }

  void remember(const Cloud& cloud, double fit) {
    if (!keyframes_.empty()) {
      const Pose2 moved = keyframes_.back().first.to(pose_);
      if (std::abs(moved.p_m) < 0.4 && std::abs(moved.yaw_rad) < 0.25 && fit > 0.6) return;
    }
    if (keyframes_.size() == kKeyframes) keyframes_.pop_front();
    keyframes_.emplace_back(pose_, cloud);
    grid_ = Grid(kCellM);
    for (const auto& [pose, points] : keyframes_) grid_.mark(pose, points);
  }

  Pose2 mount_;
  double min_range_m_;
  double max_range_m_;
  double slab_m_;
  double to_floor_m_ = 0;
  Attitudes attitudes_;
  Output<MatchedScan> output_;
  std::optional<Pose2> wheels_;
  Pose2 rolled_;      ///< By the wheels, since the last scan.
  Pose2 unreported_;  ///< Seen by the laser since the wheels last moved.
  Pose2 pose_;
  Pose2 step_;
  std::deque<std::pair<Pose2, Cloud>> keyframes_;
  Grid grid_{kCellM};
};

}  // namespace
}  // namespace tb::laser

TB_PLUGIN(tb::laser::LaserOdometry, "laser_odometry",
          "Levels laser scans, and matches each to the last few")
