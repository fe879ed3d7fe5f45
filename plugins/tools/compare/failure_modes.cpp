#include "failure_modes.hpp"

#include <fmt/format.h>

namespace tb::tools {
namespace {

/// Scores named `FAMILY.member.figure`, summed over a strategy's runs.
class Sums {
 public:
  Sums(const Contender& contender, const std::string& family) {
    for (const Run* run : contender.runs) {
      for (const auto& [name, value] : run->result.scores) {
        const std::size_t last = name.rfind('.');
        if (name.starts_with(family + ".") && last > family.size())
          sums_[name.substr(family.size() + 1, last - family.size() - 1)][name.substr(last + 1)] +=
              value;
      }
    }
  }

  [[nodiscard]] Names members() const {
    Names names;
    for (const auto& [name, figures] : sums_) names.push_back(name);
    return names;
  }
  [[nodiscard]] double of(const std::string& member, const std::string& figure) const {
    return sums_.contains(member) && sums_.at(member).contains(figure) ? sums_.at(member).at(figure)
                                                                       : kAbsent;
  }
  [[nodiscard]] double per_second(const std::string& member, const std::string& figure) const {
    return of(member, figure) / of(member, "time");
  }

 private:
  std::map<std::string, std::map<std::string, double>> sums_;
};

/// Zones do not overlap, as modes do, so their times add up to the whole.
double flight_time_s(const Contender& contender) {
  const Sums zones(contender, "zone");
  double sum_s = 0;
  for (const std::string& zone : zones.members()) sum_s += zones.of(zone, "time");
  return sum_s;
}

std::string percent(double share) {
  return std::isnan(share) ? "" : fmt::format("{:.0f}%", 100 * share);
}

const Contender* best_with_sums(const std::vector<Contender>& ranking) {
  const auto it =
      std::ranges::find_if(ranking, [](const Contender& c) { return flight_time_s(c) > 0; });
  return it == ranking.end() ? nullptr : &*it;
}

Table fmea(const Contender& contender) {
  const Sums modes(contender, "mode");
  std::multimap<double, Names, std::greater<>> rows;
  for (const std::string& mode : modes.members()) {
    const double occurrence = modes.of(mode, "time") / flight_time_s(contender);
    const double severity = modes.per_second(mode, "added_error");
    const double detection = modes.per_second(mode, "alarmed");
    const double priority = mode == "none" ? -1 : 1000 * occurrence * severity * (1 - detection);
    rows.emplace(priority,
                 Names{mode, percent(occurrence), brief(severity), percent(detection),
                       percent(mode == "none" ? kAbsent : modes.per_second(mode, "named")),
                       priority < 0 ? "" : brief(priority)});
  }
  Table table{
      "Failure modes and effects, under " + contender.label(),
      "Occurrence is the share of the flight. Severity is the error added in each half second, as "
      "a rate. Detection is the share of that time with any alarm, and named with an alarm of its "
      "own kind. Priority is occurrence times severity times the share not detected.",
      {{"cause", "occurrence", "severity (m/s)", "detection", "named", "priority (mm/s)"}}};
  for (const auto& [priority, row] : rows) table.rows.push_back(row);
  return table;
}

}  // namespace

std::vector<Table> failure_tables(const std::vector<Contender>& ranking) {
  const Contender* best = best_with_sums(ranking);
  if (best == nullptr) return {};
  const Names zones = Sums(*best, "zone").members();
  Table by_zone{"Errors by zone", "The error added in each half second, in m/s.", {{"strategy"}}};
  by_zone.rows[0].insert(by_zone.rows[0].end(), zones.begin(), zones.end());
  for (const Contender& contender : ranking) {
    const Sums sums(contender, "zone");
    Names& row = by_zone.rows.emplace_back(Names{contender.label()});
    for (const std::string& zone : zones)
      row.push_back(brief(sums.per_second(zone, "added_error")));
  }
  return {fmea(*best), by_zone};
}

std::vector<Branch> fault_tree(const std::vector<Contender>& ranking) {
  const Contender* best = best_with_sums(ranking);
  if (best == nullptr) return {};
  const Sums modes(*best, "mode");
  std::vector<Branch> tree{{0, "error in visual position"}};
  const auto add_effect = [&](const std::string& effect) {
    tree.push_back({2, effect});
    for (const std::string& mode : modes.members()) {
      if (modes.of(mode, effect) > 0)
        tree.push_back(
            {3, fmt::format("{}: {} of its time", mode == "none" ? "the scene itself" : mode,
                            percent(modes.per_second(mode, effect)))});
    }
  };
  tree.push_back({1, "navigation environment"});
  add_effect("feature_extraction");
  add_effect("feature_tracking");
  tree.push_back({1, "data association"});
  add_effect("feature_association");
  return tree;
}

}  // namespace tb::tools
