#include <tb/mitigation.hpp>

#include "arming.hpp"

namespace {

using tb::Alert;
using tb::Time;

/// Decides when to warn, to hold and to land. A landing controller does the flying.
///
///   warning  a source of position or height has failed, but another remains
///   hold     none remains, or the protection level is past its alert limit
///   land     it has held for `hold_time`, and still none remains
class Failsafe final : public tb::Mitigation {
 public:
  explicit Failsafe(tb::Setup& setup)
      : arming_(setup),
        hold_ns_(setup.duration("hold_time", 2, "From the hold to the landing")),
        grace_ns_(setup.duration("grace", 3, "How much longer to hold for a recovering source")),
        resumes_(setup.flag("resume", false, "Go on with the mission if a hold's cause clears")),
        relapse_ns_(setup.duration("relapse", 15, "A loss this soon after resuming is final")),
        silence_ns_(setup.duration("silence", 2.5, "After which a source counts as lost", 1e-3)),
        rewinds_(setup.flag("rewind", true, "On a hold, replay without the lost sources")),
        margin_ns_(setup.duration("margin", 1, "How much earlier than the onset to rewind")),
        horizontal_limit_m_(setup.number("horizontal_limit", 0, tb::at_least(0, "m"),
                                         "Alert limit of the protection level; 0 for none")),
        vertical_limit_m_(
            setup.number("vertical_limit", 0, tb::at_least(0, "m"), "The same, in height")),
        alerts_(setup.advertise<Alert>(setup.name() + ".alert")) {
    setup.subscribe({"watch", {"main.*"}, "Innovations; those of a position are its sources"},
                    &Failsafe::hear, this);
    setup.subscribe({"estimate", {"main.estimate"}, "What the vehicle flies on", TB_READ_ONE},
                    &Failsafe::decide_level, this);
  }

 private:
  struct Source {
    tb::Axes axes = 0;
    Time heard_ns = 0;
  };
  /// The state of the sources on some axes.
  struct Census {
    std::uint64_t lost = 0;
    Time onset_ns = tb::kNever;  ///< Of the latest loss.
    bool remains = false;
    bool recovering = false;
  };

  void hear(const tb::Innovation& innovation) {
    const tb::Axes axes = innovation.axes() & tb::kPosition;
    if (axes == 0) return;
    Source& source = sources_[channel().sensor_bit];
    source = {source.axes | axes, now()};
    // Tests fall quiet as the estimate grows unsure, which must not let a runaway back in.
    if ((barred_ & channel().sensor_bit) != 0) reject(tb::kAllAxes);
  }

  [[nodiscard]] Census count(tb::Axes axes) const {
    Census census;
    int disputed = 0;
    for (const auto& [bit, source] : sources_) {
      if ((source.axes & axes) == 0) continue;
      const tb_health& sensor = health(bit);
      const bool silent = now() - source.heard_ns > silence_ns_;
      const bool barred = (barred_ & bit) != 0;
      const bool failed = sensor.state >= TB_FAILED_SENSOR && (sensor.axes & axes) != 0;
      if (!silent && !failed && (!barred || (may_resume() && sensor.state == TB_HEALTHY))) {
        census.remains = true;
        continue;
      }
      census.lost |= bit;
      census.onset_ns = std::max(census.onset_ns, failed ? sensor.onset_ns : source.heard_ns);
      census.recovering |= !silent && sensor.state == TB_RECOVERING;
      disputed += failed && !silent && !barred && sensor.isolated == 0 ? 1 : 0;
    }
    // Of two that disagree, one is presumably sound.
    census.remains |= disputed > 1 || census.lost == 0;
    return census;
  }

  /// A frozen sensor looks sound in a hover, and fails again as soon as the vehicle moves.
  [[nodiscard]] bool may_resume() const {
    return resumes_ && blind_ns_ - resumed_ns_ > relapse_ns_;
  }

  /// A level that is unavailable is past any limit.
  static bool is_past(double bound_m, double limit_m) {
    return limit_m > 0 && (std::isnan(bound_m) || bound_m > limit_m);
  }

  void decide_level(const tb::Estimate& estimate) {
    arming_.watch(estimate);
    const bool holding = alert_.level == Alert::kHold;
    if (alert_.level == Alert::kLand || (!holding && !arming_.is_armed())) return;
    // An odometry whose tilt is wrong takes gravity for an acceleration, so its position is too.
    const Census place = count(tb::kHorizontal | tb::kTilt);
    const Census height = count(TB_AXIS_Z);
    const Census& worst = place.remains ? height : place;
    const std::uint64_t lost = place.lost | height.lost;
    const bool unbounded = is_past(estimate.horizontal_bound_m, horizontal_limit_m_) ||
                           is_past(estimate.vertical_bound_m, vertical_limit_m_);
    if (unbounded) unbounded_ns_ = now();

    if (!worst.remains) {
      give_up_on(worst);
    } else if (unbounded) {
      barred_ = 0;
      raise({now(), now(), lost, Alert::kHold});
    } else if (!holding || (resumes_ && now() - unbounded_ns_ > hold_ns_)) {
      if (std::exchange(barred_, 0) != 0) resumed_ns_ = now();
      raise({now(), now(), lost, lost != 0 ? Alert::kWarning : Alert::kNone});
    }
  }

  void give_up_on(const Census& census) {
    if (barred_ == 0) {
      blind_ns_ = now();
      // A fault that grows began before it showed, the more so the longer it took to show.
      const Time from_ns = census.onset_ns - margin_ns_ - ((now() - census.onset_ns) / 2);
      if (rewinds_) rewind(from_ns, census.lost, tb::kAllAxes);
      raise({now(), census.onset_ns, census.lost, Alert::kHold});
    }
    barred_ |= census.lost;
    if (now() - blind_ns_ >= hold_ns_ + (may_resume() && census.recovering ? grace_ns_ : 0))
      raise({now(), alert_.onset_ns, barred_, Alert::kLand});
  }

  void raise(const Alert& alert) {
    static constexpr std::array kActions{"phase: mission", "phase: warning", "called for a hold",
                                         "called for a landing"};
    if (alert.level == alert_.level) return;
    announce(alert.sensors != 0 ? alert.sensors : alert_.sensors, kActions[alert.level]);
    alert_ = alert;
    alerts_.publish(alert);
  }

  tb::landing::Arming arming_;
  Time hold_ns_;
  Time grace_ns_;
  bool resumes_;
  Time relapse_ns_;
  Time silence_ns_;
  bool rewinds_;
  Time margin_ns_;
  double horizontal_limit_m_;
  double vertical_limit_m_;
  tb::Output<Alert> alerts_;
  std::map<std::uint64_t, Source> sources_;
  Alert alert_;
  std::uint64_t barred_ = 0;  ///< Kept out of the estimate until the mission resumes.
  Time blind_ns_ = tb::kNever;
  Time resumed_ns_ = tb::kNever;
  Time unbounded_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(Failsafe, "failsafe", "Steps from warning to hold to landing as position is lost")
