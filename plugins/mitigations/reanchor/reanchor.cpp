#include <guard/carriers.hpp>
#include <tb/mitigation.hpp>

#include "residual_history.hpp"

namespace {

using tb::Axes;
using tb::Time;

// The error of acceleration that the IMU may have while it is alone.
constexpr double kCoastingMps2 = 0.5;

/// The way back for a sensor that is offset from the estimate, and otherwise sound.
///
/// A sensor with a frame of its own has that moved onto the estimate, which stays where it is.
/// Waiting is not enough to earn that: all through a probation the residual must hold steady. One
/// that is frozen or running away never passes, for as long as the estimate is good enough to tell.
///
/// With `reset`, the estimate goes to the sensor when it is the estimate that is likelier wrong.
/// The sensor must run smoothly and no witness may speak against it. Then it is enough that
///   - nothing else has carried the estimate meanwhile, or
///   - the estimate had only just been taken from this sensor, as from bad first fixes, or
///   - dead reckoning may have drifted that far since the sensor was last trusted.
class Reanchor final : public tb::Mitigation {
 public:
  explicit Reanchor(tb::Setup& setup)
      : probation_ns_(setup.duration("probation", 1, "How long the residual must hold steady")),
        gate_(setup.number("gate", 3, tb::positive("sigma"), "How much it may change meanwhile")),
        kinds_(setup.texts("after",
                           {"jump", "inconsistent", "bias", "outlier", "residual_*", "*separation"},
                           "Kinds of fault that it cures; any other alarm holds it back")),
        resets_(setup.flag("reset", false,
                           "Reset the estimate onto a sensor when the estimate is likelier wrong")),
        holds_(
            setup.flag("hold", false, "Keep a recovering sensor out, unless it was merely offset")),
        settling_ns_(setup.duration(
            "settling", 10, "A position that rests on a sensor for less may be a bad first fix")),
        drift_mps_(setup.number("drift", 0.1, tb::at_least(0, "m/s"),
                                "How fast dead reckoning on other sensors may drift")),
        followers_(setup.texts("followers", {},
                               "Innovations that follow a reset, and never call for one")),
        carriers_(setup) {
    setup.subscribe({"watch", {"*"}, "Innovations to judge"}, &Reanchor::judge, this);
  }

 private:
  struct Probation {
    bool begun = false;
    tb::Innovation first;
  };
  struct Watch {
    Probation offset;
    Probation heading;
    tb::ResidualHistory history;
    Time carried_ns = tb::kNever;  ///< When something else last carried what it has lost.
    double coasted_m = 0;          ///< How far the IMU alone may have drifted since it failed.
    Time reset_ns = tb::kNever;
    Axes held_axes = 0;    ///< Convicted, and not yet taken back.
    bool accused = false;  ///< By a test that an offset does not explain.
  };
  /// What is decided for one estimator holds for all, or a bank would be left behind.
  struct Reset {
    Time time_ns = tb::kNever;
    Axes row_axes = 0;
    Axes axes = 0;
  };

  void judge(const tb::Innovation& innovation) {
    Watch& watch = watches_[channel()];
    const Axes failed = faults().convicted(channel().sensor_bit) & innovation.axes();
    if (holds_) hold(watch, failed);
    if (resets_ && consider_reset(watch, innovation, failed)) return;
    const bool movable = (failed & innovation.anchorable_axes) != 0;
    if (!movable && !watch.offset.begun && !watch.heading.begun) return;

    // In a frame that has turned, the position drifts as the vehicle moves, so only the heading can
    // show that it is a new frame. The faults that this caused end once it is anchored.
    const bool turned = resets_ && (failed & innovation.anchorable_axes & TB_AXIS_YAW) != 0 &&
                        is_turned(innovation);
    watch.heading.begun &= turned;
    const bool curable = is_curable();
    watch.offset.begun &= curable;
    if ((turned && passes(watch.heading, innovation, true, tb::kAttitude)) ||
        (curable && passes(watch.offset, innovation, movable, tb::kAllAxes))) {
      watch.offset.begun = watch.heading.begun = false;
      if (!watch.accused) watch.held_axes = 0;
      anchor(innovation.anchorable_axes);
      announce(channel().sensor_bit, "re-anchored");
    }
  }

  /// A rewind quiets the tests of innovations for a moment. A sensor that got back in then would
  /// pull the estimate along again, and its fault would not be rewound twice. After a reset
  /// the same wait gives the witnesses time to speak.
  void hold(Watch& watch, Axes failed) const {
    const bool is_over = health(channel()).state == TB_HEALTHY;
    watch.held_axes = is_over ? 0 : watch.held_axes | failed;
    watch.accused = !is_over && (watch.accused || !is_curable());
    if ((watch.held_axes & ~failed) != 0) reject(watch.held_axes & ~failed);
  }

  bool passes(Probation& probation, const tb::Innovation& innovation, bool failed,
              Axes axes) const {
    if (!probation.begun || !tb::is_steady(probation.first, innovation, axes, gate_)) {
      probation.begun = failed;
      if (failed) probation.first = innovation;
      return false;
    }
    if (innovation.time_ns - probation.first.time_ns >= probation_ns_) return true;
    // The detector may fall quiet as the estimate grows unsure, but the offset is still there.
    reject(innovation.anchorable_axes);
    return false;
  }

  [[nodiscard]] bool is_turned(const tb::Innovation& innovation) const {
    return innovation.only(TB_AXIS_YAW).mahalanobis_squared() > gate_ * gate_;
  }

  [[nodiscard]] bool is_curable() const {
    return !any_alarm(channel(), [&](const char* kind) { return !tb::matches_any(kinds_, kind); });
  }
  [[nodiscard]] bool is_alarming() const {
    return any_alarm(channel(), [](const char* /*kind*/) { return true; });
  }

  bool consider_reset(Watch& watch, const tb::Innovation& innovation, Axes failed) {
    const std::uint64_t bit = channel().sensor_bit;
    carriers_.hear(channel(), innovation, now());
    watch.history.add(innovation, failed == 0 && health(channel()).state != TB_SUSPECT, gate_);
    Reset& latest = resets_by_sensor_[static_cast<std::size_t>(std::countr_zero(bit))];
    failed &= tb::kMotionAxes;
    if (failed == 0) watch.carried_ns = now();
    if (health(channel()).state == TB_HEALTHY) watch.coasted_m = 0;
    if (const Axes axes = failed != 0 ? due_reset(watch, innovation, failed) : 0;
        axes != 0 && latest.time_ns <= watch.reset_ns &&
        !tb::matches_any(followers_, channel().name)) {
      latest = {now(), innovation.axes(), axes};
      announce(bit, "reset the estimate onto it");
    }
    if (latest.time_ns <= watch.reset_ns || latest.row_axes != innovation.axes()) return false;
    watch.reset_ns = latest.time_ns;
    watch.history = {};
    anchor(latest.axes & innovation.anchorable_axes);
    reset_estimate(latest.axes & ~innovation.anchorable_axes);
    return true;
  }

  /// The axes to reset now, if any.
  Axes due_reset(Watch& watch, const tb::Innovation& innovation, Axes failed) const {
    const std::uint64_t bit = channel().sensor_bit;
    const Axes alone = tb::directions_of(failed) & ~carriers_.carried(bit, failed, faults(), now());
    if (alone == 0) watch.carried_ns = now();
    watch.coasted_m = std::max(
        watch.coasted_m, kCoastingMps2 / 2 * std::pow(tb::to_seconds(now() - watch.carried_ns), 2));
    if ((innovation.fused_sensors & bit) == 0 || (innovation.axes() & tb::kPosition) == 0 ||
        watch.history.smooth_ns() < 2 * probation_ns_ || !is_alarming() || !is_curable()) {
      return 0;
    }
    if (now() - watch.carried_ns > carriers_.coast_ns() + probation_ns_) return alone;

    const Axes open = failed & tb::kPosition & ~innovation.anchorable_axes &
                      ~carriers_.fixed(bit, faults(), now());
    const tb::Innovation part = innovation.only(open);
    const double offset_m = std::hypot(part.residual[0], part.residual[1], part.residual[2]);
    const Time untrusted_ns = watch.history.untrusted_ns();
    const bool young =
        watch.history.tenure_ns() < std::min(settling_ns_, watch.history.smooth_ns());
    return young || offset_m < watch.coasted_m + (drift_mps_ * tb::to_seconds(untrusted_ns)) ? open
                                                                                             : 0;
  }

  Time probation_ns_;
  double gate_;
  tb::Names kinds_;
  bool resets_;
  bool holds_;
  Time settling_ns_;
  double drift_mps_;
  tb::Names followers_;
  tb::Carriers carriers_;
  tb::PerChannel<Watch> watches_;
  std::array<Reset, 65> resets_by_sensor_{};  ///< The last is that of no sensor.
};

}  // namespace

TB_PLUGIN(Reanchor, "reanchor",
          "Takes back a sensor that is offset, by moving its frame or the estimate")
