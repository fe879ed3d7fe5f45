#include "scores.hpp"

namespace tb::tools {
namespace {

constexpr bool kMore = true;

const std::vector<Score> kScores{
    {"ate_rmse", "ATE (m)"},
    {"z_rmse", "Height RMSE (m)"},
    {"max_error", "Mean largest error (m)"},
    {"rpe_rmse", "RPE over 1 s (m)"},
    {"drift_percent", "End drift (%)"},
    {"segment_drift_percent", "Segment drift (%)"},
    {"segment_drift_deg_per_m", "Segment drift (deg/m)"},
    {"nees", "NEES"},
    {"touchdown_speed", "Touchdown speed (m/s)"},
    {"detected", "Detected", Score::kShare, kMore},
    {"recall", "Recall", Score::kShare, kMore},
    {"precision", "Precision", Score::kShare, kMore},
    {"f1", "F1", Score::kShare, kMore},
    {"isolated", "Isolated", Score::kShare, kMore},
    {"ambiguous", "Left as a tie", Score::kShare},
    {"wrong", "Sound sensor blamed", Score::kShare},
    {"missed_hazards", "Missed hazards", Score::kShare},
    {"false_alarms", "False alarms per hour", Score::kRate},
    {"alarmed_time", "Healthy time under alarm", Score::kFraction},
    {"delay", "Delay (s)"},
    {"time_to_alert", "Time to alert (s)"},
    {"time_to_recover", "Time to recover (s)"},
    {"harmed", "Runs harmed", Score::kShare},
    {"convicted_healthy", "Runs that convict a sound sensor", Score::kShare},
    {"within_limits", "Runs within limits", Score::kShare, kMore},
    {"hazard_share", "Over the alert limit, unwarned", Score::kFraction},
    {"misleading_share", "Over the bound, unwarned", Score::kFraction},
    {"bound_availability", "Bound while healthy", Score::kFraction, kMore},
    {"bound_availability_all", "Bound over the flight", Score::kFraction, kMore},
    {"bound_median", "Median bound (m)"},
    {"level_exceeded_share", "Over the level", Score::kFraction},
    {"level_misleading_share", "Over the level, unwarned", Score::kFraction},
    {"level_availability", "Level over the flight", Score::kFraction, kMore},
    {"level_one_fault_share", "Level that covers a fault", Score::kFraction, kMore},
    {"level_median", "Median level (m)"}};

/// NaN where a part is missing.
Tally parts_of(const Score& score, const Result& it) {
  const std::string& name = score.name;
  const double hits = std::fmax(it.score("detected"), 0);
  const double claims = hits + it.score("false_alarms") + it.score("wrong_alarms");
  if (name == "precision") return {hits, claims};
  if (name == "f1") return {hits, (claims + it.score("faults")) / 2};
  if (name == "recall") return {hits, it.score("faults")};
  if (name == "false_alarms") return {it.score(name), it.score("healthy_time") / 3600};
  if (name == "alarmed_time") return {it.score(name), it.score("healthy_time")};
  const bool is_of_runs =
      name == "harmed" || name == "convicted_healthy" || name == "within_limits";
  return {it.score(name), score.pooling == Score::kShare && !is_of_runs ? it.score("faults") : 1};
}

}  // namespace

const Names kScoreColumns{"ate_rmse",
                          "z_rmse",
                          "max_error",
                          "drift_percent",
                          "faults",
                          "detected",
                          "isolated",
                          "false_alarms",
                          "delay",
                          "time_to_alert",
                          "misleading_share",
                          "touchdown_speed",
                          "rpe_rmse",
                          "nees",
                          "ambiguous",
                          "wrong",
                          "missed_hazards",
                          "time_to_recover",
                          "unrecovered",
                          "healthy_time",
                          "bound_availability",
                          "bound_median"};

std::optional<Tally> Score::tally(const Result& result) const {
  const Tally parts = parts_of(*this, result);
  return std::isfinite(parts.sum + parts.count) ? std::optional(parts) : std::nullopt;
}

Tallies Score::tallies(std::span<const Run* const> runs) const {
  Tallies clusters;
  std::vector<double> longest;
  for (const Run* run : runs) {
    clusters.resize(std::max(clusters.size(), run->cluster + 1));
    longest.resize(clusters.size());
    const Tally parts = tally(run->result).value_or(Tally{});
    clusters[run->cluster] += parts;
    longest[run->cluster] = std::max(longest[run->cluster], parts.count);
  }
  // Flying a log again adds no hours of evidence, so its runs are averaged.
  for (std::size_t i = 0; pooling == kRate && i < clusters.size(); ++i) {
    if (clusters[i].count > longest[i])
      clusters[i] = {clusters[i].value() * longest[i], longest[i]};
  }
  return clusters;
}

Interval Score::pooled(std::span<const Run* const> runs) const {
  const Tallies clusters = tallies(runs);
  if (pooling == kShare) return clustered_share(clusters);
  if (pooling == kRate) return clustered_rate(clusters);
  Interval mean = clustered_mean(clusters);
  if (pooling == kFraction && (mean.value == 0 || mean.value == 1)) {
    // All are alike, and the next flight may not be.
    const auto flights =
        static_cast<double>(std::ranges::count_if(clusters, [](auto& it) { return it.count > 0; }));
    return share_of(mean.value * flights, flights);
  }
  const auto is_negative = [&](const Run* run) { return run->result.score(name) < 0; };
  if (mean.low < 0 && name != "time_to_alert" && std::ranges::none_of(runs, is_negative))
    mean.low = 0;
  if (mean.high > 1 && pooling == kFraction) mean.high = 1;
  return mean;
}

Score score_named(const std::string& name) {
  const auto found = std::ranges::find(kScores, name, &Score::name);
  return found != kScores.end() ? *found : Score{name, name};
}

Names standard_scores() {
  Names names = kScoreColumns;
  for (const Score& it : kScores) {
    if (std::ranges::count(names, it.name) == 0) names.push_back(it.name);
  }
  return names;
}

}  // namespace tb::tools
