#include <tb/detector.hpp>
#include <tb/samples.hpp>

namespace {

using tb::Time;

// At this speed, a position changes by several times the resolution of any log within a second.
constexpr double kMovingMps = 0.5;

/// Alarms when a receiver contradicts itself by standing still. A receiver at rest may hold its
/// position, but then it gives a velocity of zero.
class FrozenFix final : public tb::Detector {
 public:
  explicit FrozenFix(tb::Setup& setup)
      : window_s_(setup.number("window", 1.1, tb::positive("s"),
                               "How long it must stand still; more than its own period")) {
    setup.subscribe({"watch", {"gnss?"}, "Raw samples"}, &FrozenFix::test, this);
  }

 private:
  struct Receiver {
    tb::Gnss last;
    Time whole_ns = 0;              ///< Since when the whole fix has repeated,
    std::array<Time, 3> axis_ns{};  ///< and each coordinate has, against its own velocity.
  };

  void test(const tb::Gnss& fix) {
    Receiver& it = receivers_[channel()];
    const tb::Gnss last = std::exchange(it.last, fix);
    const tb::Triple& v_mps = fix.v_world_antenna_mps;
    const std::array repeats{fix.longitude_rad == last.longitude_rad,
                             fix.latitude_rad == last.latitude_rad,
                             fix.altitude_m == last.altitude_m};
    const bool whole =
        repeats[0] && repeats[1] && repeats[2] && std::hypot(v_mps[0], v_mps[1]) > kMovingMps / 5 &&
        v_mps[0] == last.v_world_antenna_mps[0] && v_mps[1] == last.v_world_antenna_mps[1];
    if (!whole || fix.fix < 3) it.whole_ns = fix.time_ns;

    tb::Evidence evidence{tb::to_seconds(fix.time_ns - it.whole_ns), window_s_, "stuck",
                          it.whole_ns};
    if (evidence.statistic > window_s_) evidence.axes = tb::kAllAxes;
    for (std::size_t i = 0; i < 3; ++i) {
      if (!repeats[i] || fix.fix < 3 || !(std::abs(v_mps[i]) > kMovingMps))
        it.axis_ns[i] = fix.time_ns;
      const double held_s = tb::to_seconds(fix.time_ns - it.axis_ns[i]);
      if (held_s <= 2 * window_s_) continue;
      evidence.statistic = std::max(evidence.statistic, held_s);
      evidence.onset_ns = std::min(evidence.onset_ns, it.axis_ns[i]);
      evidence.axes |= i < 2 ? tb::kHorizontal : tb::Axes{TB_AXIS_Z};
    }
    report(channel(), evidence);
  }

  void state(tb::Archive& archive) override { archive(receivers_); }

  double window_s_;
  tb::PerChannel<Receiver> receivers_;
};

}  // namespace

TB_PLUGIN(FrozenFix, "frozen_fix",
          "Alarms when a GNSS position stands still against its own velocity")
