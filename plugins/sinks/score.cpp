#include <fmt/format.h>
#include <tb/abi/sensors.h>

#include <tb/sink.hpp>

#include "scores/autopilot.hpp"
#include "scores/divergence.hpp"
#include "scores/integrity.hpp"
#include "scores/tables.hpp"

namespace tb::scores {
namespace {

constexpr double kStartDistanceM = 10;
constexpr Time kLongestSilenceNs = 500'000'000;
constexpr Time kShortestPauseNs = 5'000'000'000;
constexpr std::uint32_t kOneIfAny = TB_READ_ONE | TB_READ_OPTIONAL;

/// Scores the estimate against truth, and the alarms against the injected and labelled faults,
/// into summary.json.
class Score final : public Sink {
 public:
  explicit Score(Setup& setup)
      : align_(setup.choice("align", {"all", "start", "none"},
                            "Over what the truth's yaw and origin are fitted to the estimate")),
        alert_limit_m_(setup.number("alert_limit", 1, positive("m"), "The error that is a hazard")),
        divergence_m_(setup.number(
            "divergence", 100, positive("m"),
            "The error, or the distance from every sensor, at which a run has diverged")),
        divergence_(divergence_m_),
        fault_file_(setup.text("file", "", "Also write a row for each known fault here")),
        alarm_file_(setup.text("alarm_file", "", "And a row for each alarm here")),
        peak_file_(setup.text("peak_file", "", "And the tests' peaks, for ROC curves, here")),
        labels_(setup),
        known_{setup.duration("settle", 5, "How long a fault's effects may outlast it"),
               setup.duration("label_margin", 2, "How long before its label a fault may begin")},
        of_autopilot_(setup.choice("alarms", {"bus", "autopilot"},
                                   "Whose to score. With the autopilot's, the estimate is not") ==
                      "autopilot"),
        autopilot_(setup) {
    watch_estimate(setup);
    setup.subscribe({.key = nullptr, .fallback = {"injected.*"}, .flags = TB_READ_OPTIONAL},
                    &Score::add_injection, this);
    setup.subscribe({.key = nullptr, .fallback = {"injected.*"}, .flags = TB_READ_OPTIONAL},
                    &Score::add_burst, this);
    setup.subscribe({.key = nullptr, .fallback = {"imu0"}, .flags = TB_READ_OPTIONAL},
                    &Score::note_pause, this);
    if (of_autopilot_) {
      setup.subscribe({.key = nullptr, .fallback = {"onboard.verdicts"}}, &Score::add_verdicts,
                      this);
      return;
    }
    setup.subscribe({.key = nullptr, .fallback = {"bus.faults"}}, &Score::add_alarm, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.evidence"}}, &Score::add_evidence, this);
  }

 private:
  void watch_estimate(Setup& setup) {
    setup.subscribe({"estimate", {"output.estimate", "*"}, "The estimate", kOneIfAny},
                    &Score::add_estimate, this);
    setup.subscribe({"level", {"*.level"}, "Its protection level", kOneIfAny}, &Integrity::add,
                    &integrity_);
    setup.subscribe({"innovations",
                     {"main.*"},
                     "Show whether it has left all of its sensors",
                     TB_READ_OPTIONAL},
                    &Score::add_innovation, this);
    setup.subscribe({"truth", {"truth"}, "The true poses", kOneIfAny}, &Score::add_truth, this);
    setup.subscribe({"during", {}, "Score only while these channels publish", TB_READ_OPTIONAL},
                    nullptr,
                    {.receive = [this](const Message&) { until_ns_ = now() + kLongestSilenceNs; },
                     .connect = [this](const Channel&) { until_ns_ = kNever; }});
  }

  void start() override {
    if (const std::string warning = labels_.check(); !warning.empty()) warn(warning);
    for (const labels::Label& it : labels_.all()) known_.add(it, labels_.sensors_of(it));
    autopilot_.start(labels::sensor_names(host()),
                     {[this](const FaultEvent& it) { add_alarm(it); },
                      [this](double ratio, auto suspects) { peaks_.add(now(), ratio, suspects); }});
    const auto* sensors =
        static_cast<const tb_sensors*>(host()->extension(host(), TB_EXTENSION_SENSORS));
    tb_channel_use use{};
    for (std::uint32_t i = 0; sensors != nullptr && sensors->channel(host(), i, &use) != 0; ++i) {
      if ((use.origins & use.channel->sensor_bit) == 0)
        detection_.derive(use.channel->sensor_bit, use.origins);
    }
  }

  void add_estimate(const Estimate& estimate) {
    first_ns_ = std::min(first_ns_, now());
    const auto [x, y, z] = estimate.p_world_imu_m;
    diverged_ |= !std::isfinite(x + y + z);
    comparison_.add(estimate);
    integrity_.sample(estimate.time_ns);
  }
  /// Being far from a sensor that has failed shows nothing. Its offset may outlast the fault.
  void add_innovation(const Innovation& innovation) {
    const auto discredits = [&](const KnownFault& it) {
      return it.onset_ns() <= now() && (it.sensors & channel().sensor_bit) != 0;
    };
    if (std::ranges::none_of(known_.all(), discredits)) divergence_.add(innovation);
  }
  void add_truth(const Pose& truth) {
    if (truth.time_ns <= until_ns_ && !of_autopilot_) comparison_.add(truth);
  }
  void add_injection(const Injection& injection) {
    if (of_autopilot_)
      throw BadInput("the autopilot never saw a fault that is injected in its log");
    const Names names = labels::sensor_names(host());
    const auto found = std::ranges::find(names, injection.sensor.view());
    const std::uint64_t bit =
        found == names.end() ? 0 : std::uint64_t{1} << (found - names.begin());
    known_.add(injector(), injection, bit, now());
  }
  void add_burst(const Burst& burst) { known_.add(injector(), burst, now()); }
  /// NAME, of the channel `injected.NAME` or `injected.NAME.bursts`.
  [[nodiscard]] std::string injector() const {
    const std::string rest = std::strchr(channel().name, '.') + 1;
    return rest.substr(0, rest.find('.'));
  }
  /// Time in which nothing was logged would lower the rate of false alarms.
  void note_pause(const Imu& /*sample*/) {
    if (imu_ns_ != kNever && now() - imu_ns_ > kShortestPauseNs) known_.add_pause({imu_ns_, now()});
    imu_ns_ = now();
    first_ns_ = std::min(first_ns_, now());
  }
  void add_verdicts(const OnboardVerdicts& verdicts) { autopilot_.add(verdicts, now()); }
  void add_alarm(const FaultEvent& event) {
    first_ns_ = std::min(first_ns_, now());
    detection_.add(event);
  }
  void add_evidence(const TestEvidence& it) {
    first_ns_ = std::min(first_ns_, now());
    if (it.threshold > 0 && (it.basis.flags & TB_BASIS_SUPPORTING) == 0)
      peaks_.add(it.time_ns, it.statistic / it.threshold, it.suspects);
  }

  void align() {
    const Pairs pairs = comparison_.pairs();
    if (align_ == "all") comparison_.align(kForever);
    if (align_ != "start") return;
    const Time wanted_ns = time_to_travel(pairs, kStartDistanceM);
    Time span_ns = wanted_ns;
    for (const KnownFault& fault : known_.all())
      span_ns = std::min(span_ns, fault.onset_ns() - pairs.front().reference.time_ns);
    comparison_.align(std::max<Time>(span_ns, 0), span_ns < wanted_ns);
  }

  /// Such a label is most likely on another clock, and would count as a miss.
  void check_times(Span run) const {
    for (const labels::Label& it : labels_.all()) {
      if (!it.is_fault() || (it.end_ns >= run.from_ns && it.start_ns <= run.to_ns)) continue;
      throw BadInput(fmt::format("{}: this fault lies outside the run, from {:.1f} to {:.1f} s",
                                 it.place, to_seconds(run.from_ns), to_seconds(run.to_ns)));
    }
  }

  Figures judge(Span run) {
    const Pairs pairs = comparison_.pairs();
    if (of_autopilot_) return detection_.judge(run, pairs, alert_limit_m_);
    Figures figures;
    if (!pairs.empty()) {
      align();
      figures = accuracy(pairs);
      figures.merge(segment_drift(pairs));
      diverged_ |= figures["max_error"] > divergence_m_;
    }
    figures.merge(detection_.judge(run, pairs, alert_limit_m_));
    figures.merge(integrity_.judge(known_, detection_, run, pairs, alert_limit_m_));
    if (divergence_.time_ns() != kNever) {
      diverged_ = true;
      figures["left_sensors_at"] = to_seconds(divergence_.time_ns());
    }
    figures["diverged"] = diverged_ ? 1 : 0;
    return figures;
  }

  void finish() override {
    const Span run{std::min(first_ns_, now()), now()};
    check_times(run);
    known_.close(run);
    for (const auto& [name, value] : judge(run)) summarise("scores", name, value);
    if (!std::isnan(peaks_.before_faults()))
      summarise("scores", "healthy_peak", peaks_.before_faults());
    if (labels_.is_given()) summarise("labels", "used", static_cast<double>(labels_.all().size()));
    if (!fault_file_.empty()) write(fault_file_, fault_table(known_, detection_, peaks_, run));
    if (!alarm_file_.empty()) write(alarm_file_, alarm_table(detection_));
    if (!peak_file_.empty()) write(peak_file_, peaks_.table(run));
  }

  void write(const std::string& name, const std::string& text) const {
    OutputFile file = create(name);
    file.write(text);
    file.close();
  }

  std::string align_;
  double alert_limit_m_;
  double divergence_m_;
  Divergence divergence_;
  std::string fault_file_;
  std::string alarm_file_;
  std::string peak_file_;
  labels::RunLabels labels_;
  KnownFaults known_;
  bool of_autopilot_;
  Autopilot autopilot_;
  Detection detection_{known_};
  Peaks peaks_{known_};
  Integrity integrity_;
  Comparison comparison_;
  Time first_ns_ = kForever;
  Time until_ns_ = kForever;
  Time imu_ns_ = kNever;
  bool diverged_ = false;
};

}  // namespace
}  // namespace tb::scores

TB_PLUGIN(tb::scores::Score, "score",
          "Scores the estimate against truth, and alarms against known faults")
