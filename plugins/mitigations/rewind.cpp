#include <guard/carriers.hpp>
#include <guard/imu_verdict.hpp>
#include <tb/mitigation.hpp>
#include <tb/samples.hpp>

namespace {

// A conviction that was in doubt for longer may well be wrong.
constexpr tb::Time kLongestLapseNs = 1'500'000'000;
constexpr tb::Time kEarlierNs = 1'000'000'000;

/// Undoes a fault that the estimate has followed: goes back to before its onset, and replays
/// without the faulty axes of the sensor. What was learned from them goes too. It rewinds once for
/// each faulty part and onset, and no further than `run.history`, so the work stays bounded.
///
/// With `on_trial` a rewind is a hypothesis. What was kept out because of the fault goes back in,
/// and the old past is restored if the other sensors fit the new one worse.
class Rewind final : public tb::Mitigation {
 public:
  explicit Rewind(tb::Setup& setup)
      : margin_ns_(setup.duration("margin", 0.3, "How much earlier than the onset to go")),
        stretch_(setup.number(
            "stretch", 0.5, tb::between(0, 10),
            "And more, as a share of the fault's age: a drift that grows began before it showed")),
        kinds_(setup.texts("after", {"drift", "bias", "stuck", "gyro", "*separation"},
                           "Kinds of fault that call for it")),
        on_trial_(setup.flag(
            "on_trial", false,
            "Readmit what the fault kept out, and undo the rewind if the rest then fit worse")),
        derived_(setup.texts("derived", {},
                             "Sensors that are computed from the IMU, and go out with it")),
        carriers_(setup) {
    setup.subscribe(
        {"watch", {"main.*"}, "Innovations of the sensors to look after"},
        tb::type_of<tb::Innovation>(),
        {.receive = [this](const tb::Message& it) { take(tb::payload<tb::Innovation>(it)); },
         .connect =
             [this](const tb::Channel& it) {
               (tb::matches_any(derived_, it.sensor) ? derived_sensors_ : sensors_) |=
                   it.sensor_bit;
             }});
    setup.subscribe({"imus", {"imu?"}, "Raw samples of the IMUs to look after", TB_READ_OPTIONAL},
                    tb::type_of<tb::Imu>(),
                    {.receive = [this](const tb::Message& /*sample*/) { judge(true); },
                     .connect = [this](const tb::Channel& it) { sensors_ |= it.sensor_bit; }});
  }

 private:
  /// Of a conviction whose fault still stands.
  struct Lapse {
    tb::Axes axes = 0;
    tb::Time since_ns = 0;
  };

  void take(const tb::Innovation& innovation) {
    if (carriers_.coast_ns() > 0) carriers_.hear(channel(), innovation, now());
    in_use_ = innovation.fused_sensors;
    judge(false);
  }

  void judge(bool is_imu) {
    const std::uint64_t bit = channel().sensor_bit;
    tb::Axes& done = done_[static_cast<std::size_t>(std::countr_zero(bit))];
    tb::Time& undone_ns = undone_ns_[static_cast<std::size_t>(std::countr_zero(bit))];
    tb::Axes named = 0;
    tb::Time onset_ns = now();
    for (const tb_fault& fault : faults()) {
      const tb::Axes axes = fault.state != TB_SUSPECT ? tb::axes_of(fault, bit) : 0;
      named |= axes;
      // A slow test may show later that the fault began before the point that we went back to.
      if (on_trial_ && !is_imu && fault.onset_ns < undone_ns - kEarlierNs) done &= ~axes;
      if ((axes & ~done) != 0) onset_ns = std::min(onset_ns, fault.onset_ns);
    }
    done &= named;
    if (on_trial_ && !is_imu) undo_lapse(done);
    tb::Axes fresh = named == 0 ? 0 : faults().convicted(bit) & ~done;
    if (fresh == 0 || !is_called_for()) return;
    const bool is_first = done == 0;
    done |= is_imu ? tb::kAllAxes : fresh;

    const tb::Time from_ns =
        onset_ns - margin_ns_ - tb::from_seconds(stretch_ * tb::to_seconds(now() - onset_ns));
    undone_ns = is_first ? from_ns : std::min(undone_ns, from_ns);
    if (!is_imu && carriers_.coast_ns() > 0 && now() - from_ns > carriers_.coast_ns())
      fresh &=
          carriers_.carried(bit, fresh, faults(), now()) | ~tb::kMotionAxes | faults().evident(bit);
    if (fresh == 0) return;
    if (on_trial_) return try_rewind(from_ns, onset_ns, fresh, is_imu);
    rewind(from_ns, bit, fresh);
    announce(bit, "rewound");
  }

  /// An alarm that hovers about its threshold lets the part back in for a moment. The estimate has
  /// grown unsure without it, so that moment brings back much of what the rewind took out.
  void undo_lapse(tb::Axes done) {
    const std::uint64_t bit = channel().sensor_bit;
    Lapse& lapse = lapses_[static_cast<std::size_t>(std::countr_zero(bit))];
    const tb::Axes convicted = faults().convicted(bit);
    const tb::Axes again = lapse.axes & done & convicted;
    if (again != 0 && now() - lapse.since_ns < kLongestLapseNs &&
        (carriers_.carried(bit, again, faults(), now()) & again) != 0)
      try_rewind(lapse.since_ns - margin_ns_, lapse.since_ns, again, false);
    if (lapse.axes == 0) lapse.since_ns = now();
    lapse.axes = done & ~convicted;
  }

  void try_rewind(tb::Time from_ns, tb::Time onset_ns, tb::Axes axes, bool is_imu) const {
    const std::uint64_t bit = channel().sensor_bit;
    const tb_verdict verdict =
        is_imu ? tb::imu_verdict(faults(), bit) : tb_verdict{sizeof(tb_verdict), axes, 0, 1};
    std::uint64_t sound = 0;
    tb::for_each_sensor(sensors_, [&](std::uint64_t other) {
      if ((faults().convicted(other) | faults().disputed(other)) == 0) sound |= other;
    });
    rewind({sizeof(tb_rewind), 1, from_ns, onset_ns, bit,
            is_imu && (in_use_ & bit) != 0 ? derived_sensors_ : 0, sound, &verdict});
  }

  [[nodiscard]] bool is_called_for() const {
    return any_alarm(channel(), [&](const char* kind) { return tb::matches_any(kinds_, kind); });
  }

  tb::Time margin_ns_;
  double stretch_;
  tb::Names kinds_;
  bool on_trial_;
  tb::Names derived_;
  tb::Carriers carriers_;
  std::uint64_t sensors_ = 0;
  std::uint64_t derived_sensors_ = 0;
  std::uint64_t in_use_ = 0;
  std::array<Lapse, 65> lapses_{};
  std::array<tb::Time, 65> undone_ns_{};  ///< How far back its standing faults were rewound.
  std::array<tb::Axes, 65> done_{};       ///< By sensor; the last is that of no sensor.
};

}  // namespace

TB_PLUGIN(Rewind, "rewind", "Replays from before a fault began, without the faulty sensor")
