#include <fmt/format.h>

#include <tb/plugin.hpp>

#include "slam/loops.hpp"
#include "slam/particles.hpp"

namespace tb::laser {
namespace {

/// Gives a pose for every scan, on a channel named like itself, and a map when the input ends.
class ParticleSlam final : public Plugin {
 public:
  static constexpr const char* kKind = "sensor";

  explicit ParticleSlam(Setup& setup)
      : cell_m_(setup.number("cell", 0.05, between(0.02, 1, "m"), "Side of a map cell")),
        max_cells_(setup.integer("max_cells", 16000, between(10, 30000),
                                 "A map with a longer side stops the run")),
        update_m_(setup.number("update_distance", 1, positive("m"), "Travel between updates")),
        update_rad_(setup.number("update_turn", 0.5, positive("rad"), "Or the turn between them")),
        refines_(
            setup.flag("refine", true, "At the end, search for loops and fit the path to them")),
        filter_(std::in_place, setup.integer("particles", 30, between(1, 1000), "Each has a map"),
                cell_m_, setup.seed()),
        poses_(setup.advertise<Pose>(setup.name(), setup.name())),
        map_(setup.advertise<SlamMap>(setup.name() + ".map")) {
    setup.subscribe({"input", {"*.matched"}, "Scans from laser odometry", TB_READ_ONE},
                    &ParticleSlam::take, this);
  }

 private:
  /// A scan's pose, from the latest keyframe.
  struct Offset {
    Time time_ns;
    std::size_t keyframe;
    Pose2 step;
  };

  void take(const MatchedScan& scan) {
    const Pose2 odometry = Pose2::of(scan.pose);
    const auto cloud = elements<Return>(scan.points);
    covariance_ = sum(covariance_, turned(scan.step_covariance, moved_.turn()));
    moved_ = keyframes_.empty() ? odometry : keyframes_.back().odometry.to(odometry);
    const bool is_due =
        std::abs(moved_.p_m) >= update_m_ || std::abs(moved_.yaw_rad) >= update_rad_;
    if (keyframes_.empty() || (!cloud.empty() && (is_due || keyframes_.back().cloud.empty()))) {
      check_size(keyframes_.empty() ? moved_ : filter_->path().back() * moved_, cloud);
      // Matches share their errors, which their covariances leave out.
      const Matrix covariance = sum(covariance_, variances(0.02, 0.004));
      filter_->update(moved_, covariance, cloud);
      keyframes_.push_back({odometry, covariance, {cloud.begin(), cloud.end()}});
      covariance_ = {};
      moved_ = {};
    }
    offsets_.push_back({scan.time_ns, keyframes_.size() - 1, moved_});
    poses_.publish((filter_->path().back() * moved_).at(scan.time_ns));
  }

  void check_size(const Pose2& pose, std::span<const Return> cloud) {
    const Xy turn = pose.turn();
    for (const Return& point : cloud) {
      const Xy p_m = pose.p_m + (turn * Xy(point.p_m));
      low_m_ = {std::min(low_m_.real(), p_m.real()), std::min(low_m_.imag(), p_m.imag())};
      high_m_ = {std::max(high_m_.real(), p_m.real()), std::max(high_m_.imag(), p_m.imag())};
    }
    const Xy size_m = high_m_ - low_m_;
    if (std::max(size_m.real(), size_m.imag()) <= max_cells_ * cell_m_) return;
    throw BadInput(fmt::format(
        "at scan {} the map would span {:.1f} by {:.1f} m, more than max_cells = {} cells of {} m; "
        "raise `cell` or `max_cells`",
        offsets_.size() + 1, size_m.real(), size_m.imag(), max_cells_, cell_m_));
  }

  void finish() override {
    if (keyframes_.empty()) return warn("no scan came, so there is no map");
    std::vector<Pose2> path = filter_->path();
    summarise("slam", "updates", static_cast<double>(path.size()));
    summarise("slam", "resamplings", filter_->resamplings());
    filter_.reset();  // its maps make room for the final one
    if (refines_) summarise("slam", "loops", close_loops(keyframes_, path));

    Grid grid(cell_m_);
    for (std::size_t i = 0; i < path.size(); ++i) grid.trace(path[i], keyframes_[i].cloud);
    std::vector<SlamMap::Waypoint> waypoints;
    for (const Offset& offset : offsets_)
      waypoints.push_back({offset.time_ns, (path[offset.keyframe] * offset.step).triple()});
    SlamMap map{.time_ns = offsets_.back().time_ns};
    const Buffer cells(grid.draw(map));
    const Buffer whole_path(std::move(waypoints));
    map.cells = cells.view();
    map.path = whole_path.view();
    map_.publish(map);
  }

  double cell_m_;
  int max_cells_;
  double update_m_;
  double update_rad_;
  bool refines_;
  std::optional<ParticleFilter> filter_;
  Output<Pose> poses_;
  Output<SlamMap> map_;
  std::vector<Keyframe> keyframes_;
  std::vector<Offset> offsets_;
  Pose2 moved_;  ///< Since the latest keyframe.
  Matrix covariance_{};
  Xy low_m_;
  Xy high_m_;
};

}  // namespace
}  // namespace tb::laser

TB_PLUGIN(tb::laser::ParticleSlam, "particle_slam",
          "Particle-filter SLAM with an occupancy grid for each particle")
