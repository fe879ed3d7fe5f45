#include <fmt/format.h>

#include <bit>
#include <labels/labels.hpp>
#include <numbers>
#include <tb/bus.hpp>
#include <tb/injection.hpp>
#include <tb/protection_level.hpp>
#include <tb/sink.hpp>
#include <verdicts/judge.hpp>

#include "../../common/page.hpp"
#include "../common/comparison.hpp"
#include "events.hpp"
#include "floor_plan.hpp"
#include "gallery.hpp"
#include "run_assets.hpp"
#include "series.hpp"

namespace tb::report {
namespace {

// With Series, these keep the page under 5 MB however long the flight is.

constexpr std::size_t kMostTrackPoints = 3000;
constexpr std::size_t kMostPlotBytes = 3'500'000;

/// The angle between two bodies' ideas of up.
double tilt_between_deg(const Xyzw& a, const Xyzw& b) {
  const auto up = [](const Xyzw& q) {
    const auto [x, y, z, w] = q;
    return Triple{2 * ((x * z) - (w * y)), 2 * ((y * z) + (w * x)), 1 - (2 * ((x * x) + (y * y)))};
  };
  const double chord = std::hypot(up(a)[0] - up(b)[0], up(a)[1] - up(b)[1], up(a)[2] - up(b)[2]);
  return 2 * std::asin(std::min(chord / 2, 1.0)) * 180 / std::numbers::pi;
}

/// Gathers what happened into one page. run.js draws it.
class Report final : public Sink {
 public:
  explicit Report(Setup& setup)
      : aligned_(setup.choice("align", {"all", "none"},
                              "Whether to fit the reference's yaw and origin to the estimate") ==
                 "all"),
        alert_limit_m_(
            setup.number("alert_limit", 20, positive("m"), "Drawn in the Stanford diagram")),
        labels_(setup),
        judge_(setup) {
    constexpr std::uint32_t kOneIfAny = TB_READ_ONE | TB_READ_OPTIONAL;
    setup.subscribe({"estimate", {"output.estimate", "*"}, "The estimate", kOneIfAny},
                    &Report::on_estimate, this);
    setup.subscribe({"reference", {"truth", "onboard"}, "Poses to draw beside it", kOneIfAny},
                    &Report::on_reference, this);
    setup.subscribe({"innovations", {"main.*"}, "Innovations to plot", TB_READ_OPTIONAL},
                    &Report::on_innovation, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.tests"}}, &Report::on_test, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.health"}}, &Report::on_health, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.faults"}}, &Report::on_fault, this);
    setup.subscribe({.key = nullptr, .fallback = {"bus.actions"}}, &Report::on_action, this);
    setup.subscribe({.key = nullptr, .flags = TB_READ_OPTIONAL}, &Report::on_injection, this);
    setup.subscribe({"level", {"*.level"}, "Protection levels to plot", kOneIfAny},
                    &Report::on_level, this);
    setup.subscribe({"frames", {"*.frames"}, "Images to show a few of", kOneIfAny}, &Gallery::add,
                    &gallery_);
    setup.subscribe({"map", {"*.map"}, "The result of SLAM", kOneIfAny}, &FloorPlan::set, &plan_);
    setup.every(from_seconds(1),
                [this] { origin_ns_ = std::min(origin_ns_, now() - from_seconds(1)); });
  }

 private:
  struct Plot {
    const char* group;
    std::string title;
    Series series;
  };

  void on_estimate(const Estimate& estimate) {
    comparison_.add(estimate);
    if (estimates_++ % track_stride_ == 0)
      track_.push_back({estimate.time_ns, estimate.p_world_imu_m});
    if (track_.size() == kMostTrackPoints) {
      std::erase_if(track_, [odd = true](const Pose& /*pose*/) mutable { return odd = !odd; });
      track_stride_ *= 2;
    }
    position_.series.add(estimate.time_ns, estimate.p_world_imu_m);
    velocity_.series.add(estimate.time_ns, estimate.v_world_imu_mps);
    if (estimate.horizontal_bound_m > 0 || estimate.vertical_bound_m > 0) {
      bounds_.series.add(estimate.time_ns,
                         std::array{estimate.horizontal_bound_m, estimate.vertical_bound_m});
    }
  }

  /// Each kind is a line of its own, so that a weaker promise is not taken for the stronger.
  void on_level(const ProtectionLevel& level) {
    if (level.horizontal_kind == ProtectionLevel::kNone) return;
    const bool covers = level.horizontal_kind == ProtectionLevel::kOneFault;
    levels_.series.add(level.time_ns, std::array{covers ? level.horizontal_m : kAbsent,
                                                 covers ? kAbsent : level.horizontal_m});
  }

  void on_reference(const Pose& pose) {
    reference_name_ = channel().name;
    comparison_.add(pose);
  }

  void on_innovation(const Innovation& innovation) {
    Plot& plot = innovations_[channel().index];
    if (plot.title.empty()) {
      Names labels;
      for (const Axes axis : std::span(innovation.row_axes).first(innovation.rows)) {
        const auto bit = static_cast<std::size_t>(std::countr_zero(axis));
        labels.emplace_back(bit < 9 ? kAxisNames[bit] : "row " + std::to_string(labels.size() + 1));
      }
      plot = {"innovations", channel().name, Series(labels)};
    }
    plot.series.add(innovation.time_ns, std::span(innovation.residual).first(innovation.rows));
  }

  void on_test(const TestResult& result) {
    if (result.test >= tests_.size()) tests_.resize(result.test + 1);
    Plot& plot = tests_[result.test];
    if (plot.title.empty()) {
      plot = {"tests",
              fmt::format("{}: {} on {}", result.detector.view(), result.kind.view(),
                          result.subject.view()),
              Series({"statistic", "threshold"})};
    }
    plot.series.add(result.time_ns, std::array{result.statistic, result.threshold});
  }

  void on_health(const HealthChange& change) {
    if (change.state == TB_FAILED_SENSOR) events_.show(change.sensor.view());
    events_.add("health", change.time_ns, change.sensor.view(), kHealthNames.at(change.state));
  }
  void on_fault(const FaultEvent& fault) {
    events_.add(fault.raised != 0 ? "raised" : "cleared", fault.time_ns, fault.sensors.view(),
                fault.kind.view(), fault.detector.view());
  }
  void on_action(const Action& action) {
    events_.add("action", action.time_ns, action.sensors.view(), action.action.view(),
                action.mitigation.view());
  }
  void on_injection(const Injection& injection) {
    events_.show(injection.sensor.view());
    events_.add(injection.active != 0 ? "injected" : "removed", injection.time_ns,
                injection.sensor.view(), injection.kind.view(), channel().name);
  }

  void append_labels(std::string& json) {
    const Names sensors = labels::sensor_names(host());
    json += ",\"labels\":[";
    for (const labels::Label& it : labels_.all()) {
      if (it.start_ns > now() || it.end_ns < origin_ns_) continue;
      json += fmt::format(R"({}{{"time":{:.3f},"end":{:.3f},"fault":{},"kind":)", comma(json),
                          to_seconds(std::max(it.start_ns, origin_ns_) - origin_ns_),
                          to_seconds(std::min(it.end_ns, now()) - origin_ns_), it.is_fault());
      append_json_text(json, it.kind);
      json += ",\"sensors\":[";
      for (const std::string& sensor : sensors) {
        if (it.is_of_sensor(sensor)) append_json_text(json += comma(json), sensor);
      }
      json += "]}";
    }
    json += ']';
  }

  /// Against the reference, laid over the estimate.
  std::vector<Plot> error_plots() {
    if (aligned_) comparison_.align(std::numeric_limits<Time>::max());
    const Names labels =
        bounds_.series.empty() ? Names{"error"} : Names{"error", "protection level"};
    std::vector<Plot> plots{
        {"estimate", "Horizontal distance from " + reference_name_ + " (m)", Series(labels)},
        {"estimate", "Vertical distance from " + reference_name_ + " (m)", Series(labels)},
        {"estimate", "Tilt from " + reference_name_ + " (degrees)", Series({"tilt"})}};
    for (const auto& pair : comparison_.pairs()) {
      const auto [x, y, z] = pair.error_m();
      const Time time_ns = pair.reference.time_ns;
      const double tilt_deg =
          tilt_between_deg(pair.estimate.q_world_imu, pair.reference.q_frame_body);
      plots[0].series.add(time_ns, std::array{std::hypot(x, y), pair.estimate.horizontal_bound_m});
      plots[1].series.add(time_ns, std::array{std::abs(z), pair.estimate.vertical_bound_m});
      if (!std::isnan(tilt_deg)) plots[2].series.add(time_ns, std::array{tilt_deg});
    }
    if (comparison_.pairs().empty()) plots.push_back(bounds_);
    plots.push_back(levels_);
    return plots;
  }

  void append_plots(std::string& json) {
    std::vector<Plot> plots = error_plots();
    plots.insert(plots.end(), {position_, velocity_});
    plots.insert(plots.end(), tests_.begin(), tests_.end());
    for (const auto& [index, plot] : innovations_) plots.push_back(plot);
    int left_out = 0;
    json += ",\"plots\":[";
    for (const Plot& plot : plots) {
      if (plot.series.empty()) continue;
      if (json.size() > kMostPlotBytes) {
        ++left_out;
        continue;
      }
      json += fmt::format("{}{{\"group\":\"{}\",\"title\":", comma(json), plot.group);
      append_json_text(json, plot.title);
      plot.series.append_json(json += ',', origin_ns_);
      json += '}';
    }
    json += fmt::format("],\"plotsLeftOut\":{}", left_out);
  }

  void append_tracks(std::string& json) const {
    const auto append = [&](const Pose& pose) {
      json += fmt::format("{}[{:.2f},", comma(json), to_seconds(pose.time_ns - origin_ns_));
      append_json_number(json, pose.p_frame_body_m[0]);
      append_json_number(json += ',', pose.p_frame_body_m[1]);
      json += ']';
    };
    json += ",\"track\":[";
    for (const Pose& pose : track_) append(pose);
    json += "],\"reference\":[";
    const auto pairs = comparison_.pairs();
    for (std::size_t i = 0; i < pairs.size(); i += 1 + (pairs.size() / kMostTrackPoints)) {
      append(pairs[i].reference);
    }
    append_json_text(json += "],\"referenceName\":", reference_name_);
  }

  /// Each point is an error and its bound.
  void append_stanford(std::string& json) const {
    const auto pairs = comparison_.pairs();
    json += ",\"stanford\":[";
    for (std::size_t i = 0; i < pairs.size();) {
      // Of each stretch, the sample that comes nearest to passing its bound.
      std::array<double, 2> worst{0, kAbsent};
      for (const std::size_t end =
               std::min<std::size_t>(i + 1 + (pairs.size() / kMostTrackPoints), pairs.size());
           i < end; ++i) {
        const Comparison::Pair pair = pairs[i];
        const double error_m = std::hypot(pair.error_m()[0], pair.error_m()[1]);
        const double bound_m = pair.estimate.horizontal_bound_m;
        if (bound_m > 0 && !(error_m / bound_m <= worst[0] / worst[1])) worst = {error_m, bound_m};
      }
      if (worst[1] > 0) json += fmt::format("{}[{:.3g},{:.3g}]", comma(json), worst[0], worst[1]);
    }
    json += fmt::format("],\"alertLimit\":{}", alert_limit_m_);
  }

  void append_verdicts(std::string& json) {
    json += ",\"verdicts\":[";
    for (const verdicts::SensorVerdict& it : judge_.verdicts(faults())) {
      events_.show(it.sensor);
      json += fmt::format(R"({}{{"verdict":"{}","checked":[)", comma(json), it.verdict);
      if (it.checked_from_ns != kNever) {
        json += fmt::format("{:.3f},{:.3f}", to_seconds(it.checked_from_ns - origin_ns_),
                            to_seconds(it.checked_to_ns - origin_ns_));
      }
      append_json_text(json += "],\"sensor\":", it.sensor);
      append_json_text(json += ",\"reason\":", it.reason);
      json += '}';
    }
    json += ']';
  }

  /// Made now, so that a file of the user's by that name stops the run before it begins.
  void start() override { create("report.html").close(); }

  void finish() override {
    origin_ns_ = std::min({origin_ns_, now(), track_.empty() ? now() : track_.front().time_ns});
    std::string json = fmt::format(R"({{"origin":{:.3f},"duration":{:.3f})", to_seconds(origin_ns_),
                                   to_seconds(now() - origin_ns_));
    append_plots(json);
    append_tracks(json);
    append_stanford(json);
    append_verdicts(json);
    append_labels(json);
    gallery_.append_json(json += ',', origin_ns_);
    plan_.append_json(json += ',');
    events_.append_json(json += ',', origin_ns_);
    OutputFile file = create("report.html");
    file.write(make_page(json + '}', assets::run_js));
    file.close();
  }

  bool aligned_;
  double alert_limit_m_;
  labels::RunLabels labels_;
  verdicts::Judge judge_;
  Time origin_ns_ = std::numeric_limits<Time>::max();
  Comparison comparison_;
  std::string reference_name_;
  std::vector<Pose> track_;
  std::size_t estimates_ = 0;
  std::size_t track_stride_ = 1;
  Plot position_{"estimate", "Position (m)", Series({"x", "y", "z"})};
  Plot velocity_{"estimate", "Velocity (m/s)", Series({"x", "y", "z"})};
  Plot bounds_{"estimate", "Protection levels (m)", Series({"horizontal", "vertical"})};
  Plot levels_{"estimate", "Horizontal protection level, by kind (m)",
               Series({"with one fault", "fault-free only"})};
  std::vector<Plot> tests_;
  std::map<std::uint32_t, Plot> innovations_;
  Events events_;
  Gallery gallery_;
  FloorPlan plan_;
};

}  // namespace
}  // namespace tb::report

TB_PLUGIN(tb::report::Report, "report", "Writes report.html: the track, health, and every test")
