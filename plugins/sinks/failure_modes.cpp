#include <set>
#include <tb/bus.hpp>
#include <tb/geometry.hpp>
#include <tb/injection.hpp>
#include <tb/sink.hpp>

#include "common/comparison.hpp"

namespace {

constexpr tb::Time kSliceNs = 500'000'000;
const tb::Names kEffects{"feature_extraction", "feature_tracking", "feature_association"};

/// The failure mode that an injected kind of fault stands for.
std::string cause_of(const std::string& kind) {
  if (kind.ends_with("blur")) return "blur";
  return kind.ends_with("exposure") ? "exposure" : kind;
}

/// Each move is seen from its own heading at the start, so that older errors do not count again.
/// A truth with no attitude is taken to share the estimate's frame.
double added_error_m(const tb::Comparison::Pair& from, const tb::Comparison::Pair& to) {
  const double twist_rad =
      tb::twist_about_z(tb::quaternion(from.estimate.q_world_imu) *
                        tb::quaternion(from.reference.q_frame_body).conjugate());
  const tb::Quaternion q_estimate_truth = tb::about_z(std::isnan(twist_rad) ? 0 : twist_rad);
  const tb::Vector3 true_m =
      tb::vector(to.reference.p_frame_body_m) - tb::vector(from.reference.p_frame_body_m);
  return (tb::vector(to.estimate.p_world_imu_m) - tb::vector(from.estimate.p_world_imu_m) -
          q_estimate_truth * true_m)
      .norm();
}

/// Cuts a flight into slices, and sums for each cause of trouble and each zone how long it was on,
/// how much error was added meanwhile, and how long something alarmed. `compare` pools the sums.
class FailureModes final : public tb::Sink {
 public:
  explicit FailureModes(tb::Setup& setup)
      : sensor_(setup.text("sensor", "cam0", "Whose injected faults count")),
        detectors_(setup.texts("detectors", {"*quality*"}, "Whose alarms count")),
        turn_radps_(setup.number("turn_rate", 0.2, tb::positive("rad/s"),
                                 "True rate that is a turn, for the zones")),
        rapid_radps_(setup.number("rapid_rate", 0.6, tb::positive("rad/s"),
                                  "True rate that is rapid motion")) {
    setup.subscribe({"estimate", {"output.estimate", "*"}, "The estimate", TB_READ_ONE},
                    &FailureModes::add<tb::Estimate>, this);
    setup.subscribe({"truth", {"truth"}, "The true poses", TB_READ_ONE},
                    &FailureModes::add<tb::Pose>, this);
    setup.subscribe({.key = nullptr, .fallback = {"injected.*"}, .flags = TB_READ_OPTIONAL},
                    &FailureModes::note_injection, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.tests"}}, &FailureModes::note_test, this);
  }

 private:
  struct Episode {
    std::string injector;
    std::string kind;
    tb::Time from_ns;
    tb::Time to_ns;
  };
  using Pair = tb::Comparison::Pair;
  using Kinds = std::set<std::string>;

  template <class M>
  void add(const M& message) {
    comparison_.add(message);
  }

  void note_injection(const tb::Injection& it) {
    if (it.sensor.view() != sensor_) return;
    for (Episode& episode : episodes_) {
      if (episode.injector == channel().name) episode.to_ns = std::min(episode.to_ns, it.time_ns);
    }
    if (it.active != 0)
      episodes_.push_back({channel().name, std::string(it.kind.view()), it.time_ns, -tb::kNever});
  }

  void note_test(const tb::TestResult& it) {
    if (!(it.statistic <= it.threshold) && tb::matches_any(detectors_, it.detector.view()))
      alarms_.emplace(it.time_ns, it.kind.view());
  }

  /// The paper's four zones, from the mildest. Its shadows are our underexposure.
  static const char* zone_of(const Kinds& kinds, bool turning) {
    if (kinds.contains("texture_loss")) return "4 blank wall";
    if (kinds.contains("lighting") || kinds.contains("overexposure")) return "3 changing light";
    if (kinds.contains("underexposure")) return turning ? "2 shadow and turn" : "1 shadow";
    return "0 none of these";
  }

  void tally(const Pair& from, const Pair& to) {
    const tb::Time from_ns = from.reference.time_ns;
    const tb::Time to_ns = to.reference.time_ns;
    const double span_s = tb::to_seconds(to_ns - from_ns);
    const double added_m = added_error_m(from, to);
    const double rate_radps = tb::quaternion(from.reference.q_frame_body)
                                  .angularDistance(tb::quaternion(to.reference.q_frame_body)) /
                              span_s;

    Kinds kinds;
    Kinds causes;
    Kinds alarmed;
    for (const Episode& it : episodes_) {
      if (it.from_ns < to_ns && it.to_ns > from_ns)
        causes.insert(cause_of(*kinds.insert(it.kind).first));
    }
    if (rate_radps > rapid_radps_) causes.insert("rapid_motion");
    if (causes.empty()) causes.insert("none");
    for (auto it = alarms_.upper_bound(from_ns); it != alarms_.upper_bound(to_ns); ++it)
      alarmed.insert(it->second);

    const std::string zone = std::string("zone.") + zone_of(kinds, rate_radps > turn_radps_);
    sums_[zone + ".time"] += span_s;
    sums_[zone + ".added_error"] += added_m;
    for (const std::string& cause : causes) {
      const std::string mode = "mode." + cause + ".";
      sums_[mode + "time"] += span_s;
      sums_[mode + "added_error"] += added_m;
      sums_[mode + "alarmed"] += alarmed.empty() ? 0 : span_s;
      sums_[mode + "named"] += alarmed.contains(cause) ? span_s : 0;
      for (const std::string& effect : kEffects)
        sums_[mode + effect] += alarmed.contains(effect) ? span_s : 0;
    }
  }

  void finish() override {
    const auto pairs = comparison_.pairs();
    if (pairs.empty()) return;
    Pair from = pairs.front();
    for (const Pair& to : pairs) {
      if (to.reference.time_ns - from.reference.time_ns >= kSliceNs)
        tally(std::exchange(from, to), to);
    }
    for (const auto& [name, value] : sums_) summarise("scores", name, value);
  }

  std::string sensor_;
  tb::Names detectors_;
  double turn_radps_;
  double rapid_radps_;
  tb::Comparison comparison_;
  std::vector<Episode> episodes_;
  std::multimap<tb::Time, std::string> alarms_;
  std::map<std::string, double> sums_;
};

}  // namespace

TB_PLUGIN(FailureModes, "failure_modes",
          "Measures a camera's failure modes, for a study's fault tree and FMEA table")
