#include <tb/sink.hpp>

#include "scores/detection.hpp"
#include "scores/divergence.hpp"

namespace {

constexpr double kStartDistanceM = 10;
constexpr tb::Time kLongestSilenceNs = 500'000'000;

/// Scores the estimate against truth, and the alarms against the injected faults, into
/// summary.json.
class Score final : public tb::Sink {
 public:
  explicit Score(tb::Setup& setup)
      : align_(setup.choice("align", {"all", "start", "none"},
                            "Over what the truth's yaw and origin are fitted to the estimate")),
        alert_limit_m_(
            setup.number("alert_limit", 1, tb::positive("m"), "The error that is a hazard")),
        divergence_m_(setup.number(
            "divergence", 100, tb::positive("m"),
            "The error, or the distance from every sensor, at which a run has diverged")),
        divergence_(divergence_m_),
        file_(setup.text("file", "", "Also write a row for each injected fault here")),
        detection_(setup.duration("settle", 5, "How long a fault's effects may outlast it")) {
    setup.subscribe(
        {"estimate", {"output.estimate", "*"}, "The estimate", TB_READ_ONE | TB_READ_OPTIONAL},
        &Score::add_estimate, this);
    setup.subscribe({"innovations",
                     {"main.*"},
                     "Show whether it has left all of its sensors",
                     TB_READ_OPTIONAL},
                    &Score::add_innovation, this);
    setup.subscribe({"truth", {"truth"}, "The true poses", TB_READ_ONE | TB_READ_OPTIONAL},
                    &Score::add_truth, this);
    setup.subscribe(
        {"during", {}, "Score only while these channels publish", TB_READ_OPTIONAL}, nullptr,
        {.receive = [this](const tb::Message&) { until_ns_ = now() + kLongestSilenceNs; },
         .connect = [this](const tb::Channel&) { until_ns_ = tb::kNever; }});
    setup.subscribe({.key = nullptr, .fallback = {"injected.*"}, .flags = TB_READ_OPTIONAL},
                    &Score::add_injection, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.faults"}}, &Score::add<tb::FaultEvent>,
                    this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.tests"}}, &Score::add<tb::TestResult>, this);
  }

 private:
  void add_estimate(const tb::Estimate& estimate) {
    first_ns_ = std::min(first_ns_, now());
    const auto [x, y, z] = estimate.p_world_imu_m;
    diverged_ |= !std::isfinite(x + y + z);
    comparison_.add(estimate);
  }
  void add_innovation(const tb::Innovation& innovation) { divergence_.add(innovation); }
  void add_truth(const tb::Pose& truth) {
    if (truth.time_ns <= until_ns_) comparison_.add(truth);
  }
  void add_injection(const tb::Injection& injection) { detection_.add(channel().name, injection); }
  template <class M>
  void add(const M& message) {
    first_ns_ = std::min(first_ns_, now());
    detection_.add(message);
  }

  void align() {
    const tb::scores::Pairs pairs = comparison_.pairs();
    if (align_ == "all") comparison_.align(tb::scores::kForever);
    if (align_ != "start") return;
    const tb::Time wanted_ns = tb::scores::time_to_travel(pairs, kStartDistanceM);
    tb::Time span_ns = wanted_ns;
    for (const tb::scores::Episode& episode : detection_.episodes()) {
      span_ns = std::min(span_ns, episode.onset.time_ns - pairs.front().reference.time_ns);
    }
    comparison_.align(std::max<tb::Time>(span_ns, 0), span_ns < wanted_ns);
  }

  void finish() override {
    const tb::scores::Pairs pairs = comparison_.pairs();
    tb::scores::Figures figures;
    if (!pairs.empty()) {
      align();
      figures = tb::scores::accuracy(pairs);
      figures.merge(detection_.integrity(pairs));
      diverged_ |= figures["max_error"] > divergence_m_;
    }
    figures.merge(detection_.judge(std::min(first_ns_, now()), now(), pairs, alert_limit_m_));
    if (divergence_.time_ns() != tb::kNever) {
      diverged_ = true;
      figures["left_sensors_at"] = tb::to_seconds(divergence_.time_ns());
    }
    figures["diverged"] = diverged_ ? 1 : 0;
    for (const auto& [name, value] : figures) summarise("scores", name, value);
    if (!file_.empty()) write_episodes();
  }

  void write_episodes() const {
    std::string text = "onset,sensor,kind,outcome,blamed,size,delay,peak\n";
    for (const tb::scores::Episode& it : detection_.episodes()) {
      tb::append_seconds(text, it.onset.time_ns);
      for (const std::string_view cell : std::initializer_list<std::string_view>{
               it.onset.sensor.view(), it.onset.kind.view(), it.outcome, it.blamed}) {
        tb::append_csv_text(text += ',', cell);
      }
      for (const double number : {it.onset.size, it.delay_s, it.peak}) {
        text += ',';
        if (!std::isnan(number)) tb::append_number(text, number);
      }
      text += '\n';
    }
    tb::OutputFile file = create(file_);
    file.write(text);
    file.close();
  }

  std::string align_;
  double alert_limit_m_;
  double divergence_m_;
  tb::scores::Divergence divergence_;
  std::string file_;
  tb::scores::Detection detection_;
  tb::Comparison comparison_;
  tb::Time first_ns_ = tb::scores::kForever;
  tb::Time until_ns_ = tb::scores::kForever;
  bool diverged_ = false;
};

}  // namespace

TB_PLUGIN(Score, "score", "Scores the estimate against truth, and alarms against injected faults")
