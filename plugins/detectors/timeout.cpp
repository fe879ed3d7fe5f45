#include <guard/sparse.hpp>
#include <tb/detector.hpp>
#include <tb/period.hpp>

namespace {

/// Alarms when a channel that has spoken falls silent. With `usable`, a sample that its sensor
/// model discards, such as a receiver's word that it has no fix, is no sign of life.
class Timeout final : public tb::Detector {
 public:
  explicit Timeout(tb::Setup& setup)
      : limit_s_(
            setup.number("limit", 0.5, tb::between(1e-3, 1e6, "s"), "Silence that is allowed")),
        periods_(setup.number("periods", 3, tb::at_least(0),
                              "Or this many of the channel's usual periods, if that is longer")),
        pauses_(setup.flag("allow_pauses", false,
                           "When all fall silent at once, take it that the logger paused")) {
    setup.subscribe({"watch", {"vio"}, "Channels of raw samples"}, nullptr,
                    {.receive = [this](const tb::Message& /*sample*/) { hear(); },
                     .connect = [this](const tb::Channel& it) { channels_.push_back(&it); }});
    setup.subscribe(
        {"usable",
         {},
         "Measurements. Only these show that their sensors are alive",
         TB_READ_MODELS | TB_READ_OPTIONAL},
        nullptr,
        {.receive = [this](const tb::Message& /*measurement*/) { hear_measurement(); },
         .connect = [this](const tb::Channel& it) { measured_sensors_ |= it.sensor_bit; }});
    setup.every(tb::from_seconds(limit_s_ / 8), [this] {
      for (const tb::Channel* it : channels_) test(*it);
    });
  }

 private:
  struct Pace {
    tb::Time last_ns = tb::kNever;
    tb::Period period;
    bool silent = false;
  };

  void hear() {
    const tb::Time lull_ns = now() - std::exchange(heard_ns_, now());
    if (const tb::Time paused_ns = pauses_ ? pause_in(lull_ns) : 0; paused_ns > 0) {
      for (const tb::Channel* it : channels_) {
        if (paces_[*it].last_ns != tb::kNever) paces_[*it].last_ns += paused_ns;
      }
    }
    if ((channel().sensor_bit & measured_sensors_) == 0) note_life(channel());
  }

  /// How much of a lull in all channels was no sensor's doing. Where even the fastest is slow, as
  /// over a radio link, any lull beyond its period is the link losing packets.
  tb::Time pause_in(tb::Time lull_ns) {
    if (lull_ns > tb::from_seconds(limit_s_)) return lull_ns;
    if (lull_ns < tb::from_seconds(tb::kSparsePeriodS)) return 0;
    double shortest_s = limit_s_;
    for (const tb::Channel* it : channels_) {
      const double period_s = paces_[*it].period.seconds();
      if (period_s > 0) shortest_s = std::min(shortest_s, period_s);
    }
    return shortest_s > tb::kSparsePeriodS ? lull_ns - tb::from_seconds(1.2 * shortest_s) : 0;
  }

  void hear_measurement() {
    for (const tb::Channel* it : channels_) {
      if (it->sensor_bit == channel().sensor_bit) note_life(*it);
    }
  }

  void note_life(const tb::Channel& subject) {
    Pace& pace = paces_[subject];
    const tb::Time before_ns = std::exchange(pace.last_ns, now());
    if (before_ns == tb::kNever) return;
    pace.period.add(tb::to_seconds(now() - before_ns));
    if (pace.silent) test(subject);  // at once, so that this sample is used
  }

  void test(const tb::Channel& subject) {
    Pace& pace = paces_[subject];
    if (pace.period.seconds() == 0) return;
    const tb::Evidence evidence{
        .statistic = tb::to_seconds((pauses_ ? heard_ns_ : now()) - pace.last_ns),
        .threshold = std::max(limit_s_, periods_ * pace.period.seconds()),
        .kind = "dropout",
        .onset_ns = pace.last_ns};
    pace.silent = evidence.statistic > evidence.threshold;
    report(subject, evidence);
  }

  void state(tb::Archive& archive) override { archive(heard_ns_, paces_); }

  double limit_s_;
  double periods_;
  bool pauses_;
  std::uint64_t measured_sensors_ = 0;
  tb::Time heard_ns_ = tb::kNever;
  std::vector<const tb::Channel*> channels_;
  tb::PerChannel<Pace> paces_;
};

}  // namespace

TB_PLUGIN(Timeout, "timeout", "Alarms when a channel falls silent")
