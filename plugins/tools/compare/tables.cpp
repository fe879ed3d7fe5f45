#include "tables.hpp"

#include <fmt/format.h>

#include <set>

namespace tb::tools {
namespace {

Table score_table(const std::string& title, const std::string& note, const Ranking& ranking,
                  const Names& scores) {
  Table table{title, note, {}};
  table.add_column("Strategy", ranking, [](auto& it) { return it.label(); });
  for (const std::string& score : scores) {
    table.add_column(score_named(score).heading, ranking,
                     [&](auto& it) { return cell_of(it.pooled(score)); });
  }
  return table;
}

Names main_scores(const Study& study) {
  Names scores{"detected", "false_alarms", "delay"};
  std::erase(scores, study.rank_by);
  scores.insert(scores.begin(), study.rank_by);
  return scores;
}

std::string clusters_of(const Contender& contender) {
  std::set<std::size_t> logs;
  std::set<std::size_t> seeds;
  for (const Run* run : contender.runs) {
    if (run->of->skipped.empty())
      (run->of->flight_hash.empty() ? seeds : logs).insert(run->cluster);
  }
  Names parts;
  if (!logs.empty())
    parts.push_back(fmt::format("{} log{}", logs.size(), logs.size() > 1 ? "s" : ""));
  if (!seeds.empty())
    parts.push_back(fmt::format("{} seed{}", seeds.size(), seeds.size() > 1 ? "s" : ""));
  return join(parts, " and ");
}

Table ranking_table(const Study& study, const Ranking& ranking) {
  Table table = score_table(
      "Ranking",
      fmt::format(
          "Best first, by {}; = marks a tie. Brackets are 95% intervals, over {}.{}", study.rank_by,
          clusters_of(ranking[0]),
          ranking.back().rank == 0 ? " One that skipped flights of the others has no rank." : ""),
      ranking, main_scores(study));
  if (std::ranges::any_of(study.scenarios,
                          [](auto& it) { return !it.paths.empty() && it.labels_file.empty(); }))
    table.note += " With no labels, an alarm on a log's own fault counts as false.";
  table.rows[0].insert(table.rows[0].begin() + 1, {"Rank", "Runs"});
  for (std::size_t i = 0; i < ranking.size(); ++i) {
    const int rank = ranking[i].rank;
    const char* mark = std::ranges::count(ranking, rank, &Contender::rank) > 1 ? "=" : "";
    Names& row = table.rows[i + 1];
    row.insert(row.begin() + 1,
               {rank > 0 ? std::to_string(rank) + mark : "", runs_cell(study, ranking[i])});
  }
  return table;
}

Table curve_table(const Study& study, const Ranking& ranking) {
  Table table = score_table(
      "Detection at any threshold",
      fmt::format("Each fault's first {} s are held against the same seconds with no fault or, for "
                  "a real one, against healthy windows as long. "
                  "Matched means with all thresholds scaled to {:g} false alarms an hour.",
                  study.roc_window_s, study.false_alarms_per_hour),
      ranking, {});
  const auto add = [&](const char* heading, auto Curves::* figure) {
    table.add_column(heading, ranking, [&](auto& it) { return cell_of({it.curves.*figure}); });
  };
  add("ROC area", &Curves::roc_area);
  add("Precision-recall area", &Curves::precision_recall_area);
  add("The same by chance", &Curves::chance_precision);
  add("Matched threshold scale", &Curves::threshold_scale);
  add("Matched: detected", &Curves::detected);
  add("Matched: delay (s)", &Curves::delay_s);
  return table;
}

Table pair_table(const Study& study, const Ranking& ranking) {
  Table table{"Pair by pair",
              "The first minus the second, on the flights that both flew. The p-value is from a "
              "paired permutation test, with Holm's correction for the number of pairs; from 0.05 "
              "up it is a tie. The intervals are not corrected.",
              {}};
  Names scores = main_scores(study);
  if (!study.baseline.empty() && study.rank_by != "harmed") scores.emplace_back("harmed");
  for (const std::string& name : scores) {
    const Score score = score_named(name);
    const std::vector<Pair> pairs = compare_pairs(ranking, score);
    if (table.rows.empty()) {
      table.add_column("Pair", pairs, [&](const Pair& it) {
        return ranking[it.first].label() + " vs " + ranking[it.second].label();
      });
    }
    table.add_column(score.heading, pairs, [](const Pair& it) -> std::string {
      const auto& [difference, p_value] = it.test;
      if (std::isnan(p_value)) return "";
      if (!it.differs()) return cell_of(difference) + " tie";
      return cell_of(difference) +
             (p_value < 0.001 ? " p<0.001" : fmt::format(" p={:.2g}", p_value));
    });
  }
  return table;
}

bool any_has(const Ranking& ranking, const std::string& score) {
  return std::ranges::any_of(ranking, [&](auto& it) { return it.total(score) > 0; });
}

}  // namespace

void Table::add_column(const std::string& heading, const Names& cells) {
  if (std::ranges::all_of(cells, &std::string::empty)) return;
  rows.resize(cells.size() + 1);
  rows[0].push_back(heading);
  for (std::size_t i = 0; i < cells.size(); ++i) rows[i + 1].push_back(cells[i]);
}

std::string brief(double value) {
  if (std::isnan(value)) return "";
  return std::abs(value) >= 100 && std::abs(value) < 1e6 ? fmt::format("{:.0f}", value)
                                                         : fmt::format("{:.3g}", value);
}

std::string cell_of(const Interval& it) {
  if (std::isnan(it.value) || std::isnan(it.low)) return brief(it.value);
  return fmt::format("{} [{}, {}]", brief(it.value), brief(it.low), brief(it.high));
}

std::string runs_cell(const Study& study, const Contender& contender) {
  std::string text = std::to_string(std::ssize(contender.runs) - contender.count("skipped"));
  for (const char* status : {"diverged", "crashed", "timeout"}) {
    if (const int count = contender.count(status); count > 0)
      text += fmt::format(", {} {}", count, status);
  }
  const auto aloft = std::ranges::count_if(
      contender.runs, [&](const Run* run) { return never_landed(study, run->result); });
  if (aloft > 0) text += fmt::format(", {} with no touchdown", aloft);
  if (contender.count("skipped") > 0)
    text += fmt::format("; {} skipped", contender.count("skipped"));
  return text;
}

std::vector<Table> tables_of(const Study& study, const Ranking& ranking) {
  std::vector<Table> tables{ranking_table(study, ranking)};
  const auto add = [&](const char* title, const std::string& note, const Names& scores) {
    tables.push_back(score_table(title, note, ranking, scores));
  };
  add("Accuracy", "",
      {"ate_rmse", "max_error", "rpe_rmse", "drift_percent", "segment_drift_percent", "nees",
       "touchdown_speed"});
  if (any_has(ranking, "faults")) {
    add("Detection by event", "An alarm is a mistake if it is false or blames a sound sensor.",
        {"precision", "recall", "f1", "alarmed_time"});
    tables.push_back(curve_table(study, ranking));
  }
  add("Isolation and recovery", "",
      {"isolated", "ambiguous", "wrong", "time_to_alert", "time_to_recover"});
  Names integrity{"hazard_share"};
  if (any_has(ranking, "bound_availability_all")) {
    integrity.insert(integrity.end(), {"misleading_share", "bound_availability",
                                       "bound_availability_all", "bound_median"});
  }
  const std::string unwarned =
      "Shares of the samples. Unwarned means with no alarm on a sensor that has a fault.";
  add("Hazards and bounds", unwarned, integrity);
  add("Protection levels", unwarned,
      {"level_exceeded_share", "level_misleading_share", "level_availability",
       "level_one_fault_share", "level_median"});
  if (!study.baseline.empty()) {
    add("Harm",
        "A run is harmed if its largest error is over 1.5 times that of " + study.baseline +
            " plus 3 m.",
        {"harmed", "convicted_healthy"});
  }
  Names more = study.scores;
  more.insert(more.begin(), "within_limits");
  add("More scores", "", more);
  tables.push_back(pair_table(study, ranking));
  std::ranges::copy(breakdown(study, ranking), std::back_inserter(tables));
  for (Table& table : tables) {
    std::erase_if(table.rows, [](const Names& row) {
      return std::all_of(row.begin() + 1, row.end(), [](auto& cell) { return cell.empty(); });
    });
  }
  std::erase_if(tables,
                [](const Table& it) { return it.rows.empty() || it.rows[0].size() <= it.keys; });
  return tables;
}

}  // namespace tb::tools
