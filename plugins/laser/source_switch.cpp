#include <deque>
#include <tb/laser.hpp>
#include <tb/mitigation.hpp>

#include "slam/plane.hpp"

namespace tb::laser {
namespace {

constexpr Time kStaleNs = 300'000'000;
constexpr Time kMemoryNs = 30'000'000'000;

Xy along(Axes axes, Xy v) {
  return {(axes & TB_AXIS_X) != 0 ? v.real() : 0, (axes & TB_AXIS_Y) != 0 ? v.imag() : 0};
}

/// Passes on SLAM's poses, but takes each step from optical flow along an axis that has failed.
/// As it changes only steps, the position is continuous both ways.
class SourceSwitch final : public Mitigation {
 public:
  explicit SourceSwitch(Setup& setup)
      : min_quality_(setup.number("min_quality", 0.3, between(0, 1), "Poorer flow is not used")),
        look_back_ns_(setup.duration("look_back", 1,
                                     "How long before its first alarm a fault may have begun")),
        catch_up_mps_(setup.number("catch_up", 0.5, at_least(0, "m/s"),
                                   "How fast it makes good the error since then; 0 keeps it")),
        output_(setup.advertise<Pose>(setup.name(), setup.name())) {
    setup.subscribe({"input", {"slam"}, "Channel of poses", TB_READ_ONE}, &SourceSwitch::take_pose,
                    this);
    setup.subscribe({"flow", {"flow.velocity"}, "The velocity to fall back on", TB_READ_ONE},
                    &SourceSwitch::take_flow, this);
    setup.subscribe({"scans",
                     {"*.matched"},
                     "While these are blind in a direction, it takes the place of the axes",
                     TB_READ_OPTIONAL},
                    &SourceSwitch::take_scan, this);
  }

 private:
  void take_scan(const MatchedScan& scan) { blind_body_ = {scan.blind[0], scan.blind[1]}; }

  void take_flow(const GroundVelocity& flow) {
    if (flow.quality < min_quality_) return;
    flow_mps_ = {flow.v_world_mps[0], flow.v_world_mps[1]};
    if (flow_ns_ > flow.time_ns - kStaleNs)
      flown_m_ += flow_mps_ * to_seconds(flow.time_ns - flow_ns_);
    flow_ns_ = flow.time_ns;
  }

  /// How much further the flow has gone than SLAM since the last pose; zero without flow.
  Xy gap_since_last(Time time_ns, Xy slam_m) {
    std::optional<Xy> lead_m;
    if (flow_ns_ > time_ns - kStaleNs)
      lead_m = flown_m_ + (flow_mps_ * to_seconds(time_ns - flow_ns_)) - slam_m;
    const auto before_m = std::exchange(lead_m_, lead_m);
    return lead_m && before_m ? *lead_m - *before_m : Xy();
  }

  void follow_health() {
    const tb_health& slam = health(channel());
    const Axes axes = (slam.axes | (slam.axes / TB_AXIS_VX)) & kHorizontal;
    const Axes failed =
        slam.state == TB_HEALTHY ? 0 : failed_ | (slam.state == TB_SUSPECT ? 0 : axes);
    const Axes fresh = failed & ~failed_;
    if (failed != failed_) {
      constexpr std::array kActions{"back on SLAM", "x on flow", "y on flow", "x and y on flow"};
      announce(channel().sensor_bit, kActions.at(failed));
    }
    // The bus keeps the onset of the first axis to fail.
    const Time onset_ns = failed_ == 0 ? slam.onset_ns : now();
    failed_ = failed;
    if (fresh == 0) return;
    for (auto& [time_ns, gap_m] : ignored_) {
      if (time_ns < onset_ns - look_back_ns_) continue;
      owed_m_ += along(fresh, gap_m);
      gap_m -= along(fresh, gap_m);
    }
  }

  void take_pose(const Pose& pose) {
    const Pose2 slam = Pose2::of(pose);
    const Xy gap_m = gap_since_last(pose.time_ns, slam.p_m);
    follow_health();
    const Xy blind = slam.turn() * blind_body_;
    const Xy taken_m = blind != Xy() ? blind * dot(blind, gap_m) : along(failed_, gap_m);
    const double dt = ignored_.empty() ? 0 : to_seconds(pose.time_ns - ignored_.back().first);
    const Xy paid_m = owed_m_ * std::min(1.0, catch_up_mps_ * dt / (std::abs(owed_m_) + 1e-12));
    owed_m_ -= paid_m;
    offset_m_ += taken_m + paid_m;
    ignored_.emplace_back(pose.time_ns, gap_m - taken_m);
    while (pose.time_ns - ignored_.front().first > kMemoryNs) ignored_.pop_front();
    output_.publish(Pose2{slam.p_m + offset_m_, slam.yaw_rad}.at(pose.time_ns));
  }

  double min_quality_;
  Time look_back_ns_;
  double catch_up_mps_;
  Output<Pose> output_;
  Xy blind_body_;
  Time flow_ns_ = kNever;
  Xy flow_mps_;
  Xy flown_m_;
  std::optional<Xy> lead_m_;
  std::deque<std::pair<Time, Xy>> ignored_;  ///< The part of each gap on which SLAM was believed.
  Axes failed_ = 0;
  Xy owed_m_;
  Xy offset_m_;
};

}  // namespace
}  // namespace tb::laser

TB_PLUGIN(tb::laser::SourceSwitch, "source_switch",
          "Moves a failed axis of SLAM to integrated optical flow, and back")
