#include "ranking.hpp"

#include <fmt/format.h>

namespace tb::tools {
namespace {

// More would make pairs by the hundred; the rest are held against the best alone.
constexpr std::size_t kMostInAllPairs = 8;

bool is_among(const std::string& score, const Names& names) {
  return std::ranges::count(names, score) > 0;
}

bool is_share(const std::string& score) {
  return is_among(score, {"detected", "isolated", "ambiguous", "wrong", "missed_hazards"});
}

/// Each run has it or not.
bool is_share_of_runs(const std::string& score) {
  return is_among(score, {"harmed", "convicted_healthy"});
}

/// 1 if less is better, and -1 if more is.
double sense_of(const std::string& score) {
  return is_among(score, {"detected", "isolated", "bound_availability"}) ? -1 : 1;
}

bool never_landed(const Study& study, const Result& result) {
  return study.rank_by.starts_with("touchdown_") && result.finished() &&
         std::isnan(result.score(study.rank_by));
}

std::string brief(double value) {
  return std::abs(value) >= 100 && std::abs(value) < 1e6 ? fmt::format("{:.0f}", value)
                                                         : fmt::format("{:.3g}", value);
}

std::string cell_of(const Interval& it) {
  if (std::isnan(it.value)) return "";
  if (std::isnan(it.low)) return brief(it.value);
  return fmt::format("{} [{}, {}]", brief(it.value), brief(it.low), brief(it.high));
}

/// The first column names the rows. One with no value is left out.
void add_column(Table& table, const std::string& heading, const Names& cells) {
  if (std::ranges::all_of(cells, &std::string::empty)) return;
  table.rows.resize(cells.size() + 1);
  table.rows[0].push_back(heading);
  for (std::size_t i = 0; i < cells.size(); ++i) table.rows[i + 1].push_back(cells[i]);
}

Table score_table(const Study& study, Table table, const std::vector<Contender>& ranking,
                  const Names& scores) {
  const auto add = [&](const std::string& heading, const auto& cell) {
    Names cells;
    for (const Contender& it : ranking) cells.push_back(cell(it));
    add_column(table, heading, cells);
  };
  add("strategy", [](const Contender& it) { return it.label(); });
  for (const std::string& score : scores) {
    add(title_of(score), [&](const Contender& it) {
      if (score != "runs") return cell_of(it.pooled(score));
      std::string text = std::to_string(it.runs.size());
      for (const char* status : {"diverged", "crashed", "timeout"}) {
        if (it.count(status) > 0) text += fmt::format(", {} {}", it.count(status), status);
      }
      const auto aloft = std::ranges::count_if(
          it.runs, [&](const Run* run) { return never_landed(study, run->result); });
      return aloft > 0 ? fmt::format("{}, {} with no touchdown", text, aloft) : text;
    });
  }
  return table;
}

/// Of `a` less `b`, on each flight where both have the score.
std::vector<double> differences(const Contender& a, const Contender& b, const std::string& score) {
  std::vector<double> values;
  for (std::size_t i = 0; i < a.runs.size(); ++i) {
    const double value = a.runs[i]->result.score(score) - b.runs[i]->result.score(score);
    if (std::isfinite(value)) values.push_back(value);
  }
  return values;
}

Table pair_table(const Study& study, const std::vector<Contender>& ranking) {
  std::vector<std::pair<const Contender*, const Contender*>> pairs;
  for (std::size_t i = 0; i < (ranking.size() > kMostInAllPairs ? 1 : ranking.size()); ++i) {
    for (std::size_t j = i + 1; j < ranking.size(); ++j)
      pairs.emplace_back(&ranking[i], &ranking[j]);
  }
  Table table{"Pair by pair",
              "The first less the second on the same flight, as a mean per run. A star marks an "
              "interval that excludes zero, with no correction for the number of pairs.",
              {}};
  const auto add = [&](const std::string& heading, const auto& cell) {
    Names cells;
    for (const auto& [a, b] : pairs) cells.push_back(cell(*a, *b));
    add_column(table, heading, cells);
  };
  add("pair", [](auto& a, auto& b) { return a.label() + " vs " + b.label(); });
  Names scores{"detected", "false_alarms", "delay"};
  std::erase(scores, study.rank_by);
  scores.insert(scores.begin(), study.rank_by);
  for (const std::string& score : scores) {
    add(score, [&](auto& a, auto& b) {
      const Interval mean = mean_of(differences(a, b, score));
      return cell_of(mean) + (mean.low > 0 || mean.high < 0 ? " *" : "");
    });
  }
  return table;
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

std::string title_of(const std::string& score) {
  if (is_share(score)) return score + " (share)";
  if (is_share_of_runs(score)) return score + " (share of runs)";
  if (score == "false_alarms") return score + " (1/h)";
  if (is_among(score, {"ate_rmse", "z_rmse", "max_error", "rpe_rmse", "bound_median"})) {
    return score + " (m)";
  }
  if (score == "touchdown_speed") return score + " (m/s)";
  return score == "delay" || score.starts_with("time_to") ? score + " (s)" : score;
}

std::string Contender::label() const {
  return strategy->name + (strategy->variant.empty() ? "" : " " + strategy->variant);
}

int Contender::count(std::string_view status) const {
  return static_cast<int>(
      std::ranges::count_if(runs, [&](const Run* run) { return run->result.status == status; }));
}

double Contender::total(const std::string& score) const {
  double sum = 0;
  for (const Run* run : runs) sum += std::fmax(run->result.score(score), 0);
  return sum;
}

Interval Contender::pooled(const std::string& score) const {
  std::vector<double> values;
  for (const Run* run : runs) {
    if (const double value = run->result.score(score); std::isfinite(value))
      values.push_back(value);
  }
  if (values.empty()) return {};
  if (is_share(score)) return share_of(total(score), total("faults"));
  if (is_share_of_runs(score)) return share_of(total(score), static_cast<double>(values.size()));
  if (score == "false_alarms") return rate_of(total(score), total("healthy_time") / 3600);
  Interval mean = mean_of(values);
  if (score != "time_to_alert" && mean.value >= 0 && mean.low < 0) mean.low = 0;
  if (score == "bound_availability" && mean.high > 1) mean.high = 1;
  return mean;
}

std::vector<Contender> rank(const Study& study, const std::vector<Run>& runs) {
  std::vector<Contender> ranking;
  ranking.reserve(study.strategies.size());
  for (const Part& strategy : study.strategies) ranking.push_back({&strategy});
  for (std::size_t i = 0; i < runs.size(); ++i)
    ranking[i % ranking.size()].runs.push_back(&runs[i]);
  std::map<const Part*, std::pair<int, double>> order;
  for (const Contender& it : ranking) {
    const auto lost = std::ranges::count_if(it.runs, [&](const Run* run) {
      const Result& result = run->result;  // a mean leaves these out, and must not reward that
      return !result.finished() || never_landed(study, result) ||
             (result.status == "diverged" && !std::isfinite(result.score("max_error")));
    });
    order[it.strategy] = {lost, std::fmin(sense_of(study.rank_by) * it.pooled(study.rank_by).value,
                                          std::numeric_limits<double>::max())};
  }
  std::ranges::stable_sort(ranking, {}, [&](const Contender& it) { return order[it.strategy]; });
  return ranking;
}

std::vector<Table> tables_of(const Study& study, const std::vector<Contender>& ranking) {
  Names first{"detected", "false_alarms", "delay"};
  std::erase(first, study.rank_by);
  first.insert(first.begin(), {"runs", study.rank_by});
  std::vector<Table> tables{
      score_table(
          study,
          {"Ranking", "Best first, by " + study.rank_by + ". Brackets are 95% intervals.", {}},
          ranking, first),
      score_table(
          study, {"Accuracy", "", {}}, ranking,
          {"ate_rmse", "max_error", "rpe_rmse", "drift_percent", "nees", "touchdown_speed"}),
      score_table(study, {"Isolation and recovery", "", {}}, ranking,
                  {"isolated", "ambiguous", "wrong", "time_to_alert", "time_to_recover"})};
  if (std::ranges::any_of(ranking, [](auto& it) { return it.total("bound_availability") > 0; })) {
    tables.push_back(score_table(study, {"Protection levels", "", {}}, ranking,
                                 {"misleading_share", "bound_availability", "bound_median"}));
  }
  if (!study.baseline.empty()) {
    tables.push_back(
        score_table(study,
                    {"Harm",
                     "A run is harmed if its largest error is over 1.5 times that of " +
                         study.baseline + " plus 3 m.",
                     {}},
                    ranking, {"harmed", "convicted_healthy"}));
  }
  tables.push_back(score_table(study, {"More scores", "", {}}, ranking, study.scores));
  tables.push_back(pair_table(study, ranking));
  std::erase_if(tables, [](const Table& it) { return it.rows.empty() || it.rows[0].size() < 2; });
  return tables;
}

}  // namespace tb::tools
