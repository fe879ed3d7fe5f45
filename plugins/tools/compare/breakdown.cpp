#include <fmt/format.h>

#include "tables.hpp"

namespace tb::tools {
namespace {

/// A group's name, and a place in the ranking.
using Key = std::pair<std::string, std::size_t>;

template <class Groups>
Table keyed_table(const std::string& what, const Groups& groups, const Ranking& ranking) {
  Table table{"By " + what, "", {}, 2, true};
  std::string heading = what;
  heading[0] = static_cast<char>(std::toupper(heading[0]));
  table.add_column(heading, groups, [](auto& it) { return it.first.first; });
  table.add_column("Strategy", groups, [&](auto& it) { return ranking[it.first.second].label(); });
  return table;
}

/// `name_of` gives a run's group, or nothing to leave it out. Empty if there is only one group.
std::map<Key, Contender> group_runs(const Ranking& ranking,
                                    const std::function<std::string(const Run&)>& name_of) {
  std::map<Key, Contender> groups;
  for (std::size_t i = 0; i < ranking.size(); ++i) {
    for (const Run* run : ranking[i].runs) {
      if (const std::string name = name_of(*run); !name.empty() && run->of->skipped.empty())
        groups[{name, i}].runs.push_back(run);
    }
  }
  if (!groups.empty() && groups.begin()->first.first == groups.rbegin()->first.first) return {};
  return groups;
}

Table by_scenario(const Study& study, const Ranking& ranking) {
  const auto groups = group_runs(ranking, [](const Run& run) {
    const Part& it = *run.of->scenario;
    return it.family + (it.variant.empty() ? "" : " " + it.variant);
  });
  Table table = keyed_table("scenario", groups, ranking);
  table.is_detail = false;
  table.add_column("Runs", groups, [&](auto& it) { return runs_cell(study, it.second); });
  table.add_column("Faults", groups, [&](auto& it) { return brief(it.second.total("faults")); });
  Names scores{"detected", "isolated", "false_alarms", "delay", "harmed", "within_limits"};
  std::erase(scores, study.rank_by);
  scores.insert(scores.begin(), study.rank_by);
  for (const std::string& score : scores) {
    table.add_column(score_named(score).heading, groups,
                     [&](auto& it) { return cell_of(it.second.pooled(score)); });
  }
  return table;
}

Table by_log(const Ranking& ranking) {
  const auto groups = group_runs(ranking, [](const Run& run) {
    const Part& it = *run.of->scenario;
    if (it.paths.empty()) return std::string();
    return it.name == it.family ? it.name : it.name.substr(it.family.size() + 1);
  });
  Table table = keyed_table("log", groups, ranking);
  table.note = "Counts, over all of its scenarios and seeds.";
  for (const auto& [score, heading] : {std::pair("faults", "Faults"),
                                       {"detected", "Detected"},
                                       {"isolated", "Isolated"},
                                       {"wrong_alarms", "Wrong alarms"},
                                       {"false_alarms", "False alarms"},
                                       {"healthy_time", "Healthy time (s)"},
                                       {"harmed", "Runs harmed"}}) {
    table.add_column(heading, groups, [&, name = score](auto& it) {
      const auto has_it = [&](const Run* run) { return run->result.scores.contains(name); };
      return std::ranges::any_of(it.second.runs, has_it) ? brief(it.second.total(name)) : "";
    });
  }
  return table;
}

/// The known faults of one group, by cluster.
struct Outcomes {
  std::map<std::size_t, std::vector<const Episode*>> by_cluster;

  [[nodiscard]] Tallies tallies(const std::function<Tally(const Episode&)>& tally) const {
    Tallies all;
    for (const auto& [cluster, episodes] : by_cluster) {
      Tally& sum = all.emplace_back();
      for (const Episode* it : episodes) sum += tally(*it);
    }
    return all;
  }
  [[nodiscard]] Tallies share(const std::string& outcome) const {
    return tallies([&](const Episode& it) {
      const bool is_so = outcome == "detected" ? !std::isnan(it.delay_s) : it.outcome == outcome;
      return Tally{is_so ? 1.0 : 0.0, 1};
    });
  }
  [[nodiscard]] Interval delay_s() const {
    Interval mean = clustered_mean(tallies(
        [](const Episode& it) { return std::isnan(it.delay_s) ? Tally{} : Tally{it.delay_s, 1}; }));
    if (mean.low < 0) mean.low = 0;
    return mean;
  }
};

Table by_fault(const std::string& what, const Ranking& ranking,
               const std::function<std::string(const Run&, const Episode&)>& name_of) {
  std::map<Key, Outcomes> groups;
  for (std::size_t i = 0; i < ranking.size(); ++i) {
    for (const Run* run : ranking[i].runs) {
      for (const Episode& it : run->result.episodes) {
        const std::string name = (it.injector.empty() ? "labelled " : "") + name_of(*run, it);
        groups[{name, i}].by_cluster[run->cluster].push_back(&it);
      }
    }
  }
  Table table = keyed_table(what, groups, ranking);
  table.add_column("Faults", groups,
                   [](auto& it) { return brief(total_of(it.second.share("")).count); });
  for (const char* outcome : {"detected", "isolated", "wrong"}) {
    table.add_column(score_named(outcome).heading, groups,
                     [&](auto& it) { return cell_of(clustered_share(it.second.share(outcome))); });
  }
  table.add_column("Delay (s)", groups, [](auto& it) { return cell_of(it.second.delay_s()); });
  return table;
}

/// In a group of which the seed draws one, a fault's name says more than its `kind`.
std::string kind_of(const Run& run, const Episode& it) {
  const auto group = run.of->config.find("fault." + it.injector + ".one_of");
  if (group != run.of->config.end() && group->second != "\"\"") return it.injector;
  return it.kind.empty() ? "fault" : it.kind;
}

Table mistaken_alarms(const Ranking& ranking) {
  std::map<Key, std::map<std::string, double>> groups;
  for (std::size_t i = 0; i < ranking.size(); ++i) {
    for (const Run* run : ranking[i].runs) {
      if (!(run->result.score("false_alarms") + run->result.score("wrong_alarms") > 0)) continue;
      read_csv(run->job.out / "alarms.csv", [&](const Names& cells) {
        if (cells.size() > 2 && (cells[2] == "false" || cells[2] == "wrong"))
          ++groups[{cells[1], i}][cells[2]];
      });
    }
  }
  Table table = keyed_table("sensor", groups, ranking);
  table.title = "Mistaken alarms, by the sensor blamed";
  table.note = "Counts, over all runs.";
  table.add_column("False alarms", groups, [](auto it) { return brief(it.second["false"]); });
  table.add_column("Wrong alarms", groups, [](auto it) { return brief(it.second["wrong"]); });
  return table;
}

}  // namespace

std::vector<Table> breakdown(const Study& study, const Ranking& ranking) {
  return {by_scenario(study, ranking),
          by_fault("sensor", ranking, [](const Run&, const Episode& it) { return it.sensor; }),
          by_fault("kind of fault", ranking, kind_of), mistaken_alarms(ranking), by_log(ranking)};
}

}  // namespace tb::tools
