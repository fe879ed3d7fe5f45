#include "examples.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <set>

namespace tb::tools {
namespace {

using learned::ExampleTable;
using learned::Quantities;

struct Run {
  Flight flight;
  fs::path folder;
  Command command;

  [[nodiscard]] fs::path mark() const { return folder.string() + ".done"; }
  [[nodiscard]] fs::path table() const { return folder / ExampleTable::kFile; }
};

/// Each flight has a seed of its own, so that no two share their noise.
std::vector<Run> runs_of(const Study& study, const std::vector<Case>& cases,
                         const fs::path& command, const fs::path& folder) {
  std::vector<Run> runs;
  std::size_t group = 0;
  for (std::size_t first = 0; first < cases.size(); first += study.strategies.size()) {
    const Part& scenario = *cases[first].scenario;
    for (int i = 0; i < (scenario.seeds > 0 ? scenario.seeds : study.seeds); ++i, ++group) {
      const int seed = study.first_seed + static_cast<int>(group);
      for (const Case& it : std::span(cases).subspan(first, study.strategies.size())) {
        Names name{scenario.name, scenario.variant, it.strategy->name, it.strategy->variant,
                   fmt::format("seed={}", seed)};
        std::erase(name, "");
        const fs::path out = folder / hash_text(it.fingerprint + name.back());
        runs.push_back({{join(name, " "), scenario.name, group},
                        out,
                        {quick_run(it, command, seed, out), study.folder, study.timeout_s}});
      }
    }
  }
  return runs;
}

/// The columns that `patterns` name. Their places are added to `places`.
Quantities choose(const Names& heading, const Names& patterns, const std::string& key,
                  std::vector<std::size_t>& places) {
  Names names;
  for (const std::string& cell : heading) names.push_back(cell.substr(0, cell.find(" [")));
  Quantities chosen;
  for (const std::string& pattern : patterns) {
    const std::size_t before = chosen.size();
    for (std::size_t i = 1; i < names.size(); ++i) {
      if (!matches(pattern, names[i])) continue;
      if (std::ranges::count(places, i) > 0) {
        throw BadInput(fmt::format("{}: the column '{}' is named twice", key, names[i]));
      }
      const std::string unit = heading[i].substr(std::min(names[i].size() + 2, heading[i].size()));
      chosen.push_back({names[i], unit.substr(0, unit.rfind(']'))});
      places.push_back(i);
    }
    if (chosen.size() == before) {
      throw BadInput(fmt::format("{}: the examples have no column '{}'{}", key, pattern,
                                 suggestion(pattern, names)));
    }
  }
  return chosen;
}

/// Rows with an input missing are left out.
Flight read_flight(const Recipe& recipe, const Run& run, Examples& examples) {
  Flight flight = run.flight;
  std::vector<std::size_t> places;
  std::size_t width = 0;
  std::size_t line = 0;
  read_csv(run.table(), [&](const Names& cells) {
    if (++line == 1) {
      const std::string key = recipe.path.string() + ": train.";
      examples.inputs = choose(cells, recipe.inputs, key + "inputs", places);
      examples.targets = choose(cells, recipe.targets, key + "targets", places);
      width = cells.size();
      return;
    }
    if (cells.size() != width || std::isnan(to_number(cells[0]))) {
      throw BadInput(fmt::format("{}:{}: the row is damaged; delete the file to make it again",
                                 run.table().string(), line));
    }
    const auto is_missing = [&](std::size_t i) { return !std::isfinite(to_number(cells[i])); };
    if (std::ranges::any_of(std::span(places).first(examples.inputs.size()), is_missing)) return;
    flight.times_s.push_back(to_number(cells[0]));
    for (const std::size_t i : places) flight.values.push_back(to_number(cells[i]));
  });
  return flight;
}

void fly(const Recipe& recipe, const std::vector<Run>& runs, int jobs) {
  std::vector<const Run*> due;
  std::vector<Command> commands;
  for (const Run& run : runs) {
    if (fs::exists(run.mark()) && fs::exists(run.table())) continue;
    due.push_back(&run);
    commands.push_back(run.command);
  }
  fmt::print(stderr, "{} runs, of which {} were done before.\n", runs.size(),
             runs.size() - due.size());
  Progress progress(due.size());
  std::size_t done = 0;
  run_all(commands, jobs, [&](std::size_t i, const Ending& ending) {
    const std::string place = fmt::format("{}: '{}'", recipe.flights.string(), due[i]->flight.name);
    if (ending.code == 2) throw BadInput(place + ": " + ending.cause());
    if (ending.code != 0) throw std::runtime_error(place + " failed: " + ending.cause());
    if (!fs::exists(due[i]->table())) {
      throw BadInput(place + " wrote no examples; it needs a sink such as baro_examples");
    }
    replace_file(due[i]->mark(), "");
    if (done == 0) {
      Examples unused;
      read_flight(recipe, *due[i], unused);  // so that a misspelt column does not wait for the rest
    }
    progress.show(++done);
  });
}

double rate_of(const Flights& flights) {
  std::vector<double> steps_s;
  for (const Flight& it : flights) {
    for (std::size_t i = 1; i < it.size(); ++i)
      steps_s.push_back(it.times_s[i] - it.times_s[i - 1]);
  }
  std::ranges::sort(steps_s);
  const double step_s = steps_s.empty() ? 0 : steps_s[steps_s.size() / 2];
  return step_s > 0 ? std::round(1000 / step_s) / 1000 : 0;
}

bool is_named(const Flight& flight, const Names& patterns) {
  return matches_any(patterns, flight.scenario) || matches_any(patterns, flight.name);
}

/// Moves whole groups out of `flights`. A share is of `groups`, their number at the start.
Flights hold_out(Flights& flights, const HeldOut& rule, std::size_t groups, Random random) {
  std::set<std::size_t> present;
  std::set<std::size_t> chosen;
  for (const Flight& it : flights) {
    present.insert(it.group);
    if (is_named(it, rule.names)) chosen.insert(it.group);
  }
  const double wanted =
      rule.share > 0 ? std::max(1.0, std::round(rule.share * static_cast<double>(groups))) : 0;
  for (const std::size_t group : shuffled(groups, random)) {
    if (static_cast<double>(chosen.size()) < wanted && present.contains(group))
      chosen.insert(group);
  }
  Flights held;
  Flights kept;
  for (Flight& it : flights) (chosen.contains(it.group) ? held : kept).push_back(std::move(it));
  flights = std::move(kept);
  return held;
}

void split(const Recipe& recipe, std::size_t groups, Examples& it) {
  const Random random(recipe.seed);
  const auto take = [&](const char* key, const HeldOut& rule, Flights& into, bool named) {
    if (rule.names.empty() == named) return;
    into = hold_out(it.training, rule, groups, random.branch(key));
    for (const std::string& name : rule.names) {  // or a misspelt one would be trained on
      if (std::ranges::any_of(into, [&](const Flight& held) { return is_named(held, {name}); })) {
        continue;
      }
      throw BadInput(fmt::format("{}: train.{}: no flight is left that matches '{}'",
                                 recipe.path.string(), key, name));
    }
  };
  for (const bool named : {true, false}) {
    take("test", recipe.test, it.test, named);
    take("validation", recipe.validation, it.validation, named);
  }
  if (it.training.empty() || it.validation.empty()) {
    throw BadInput(recipe.path.string() +
                   ": too few flights to keep some out of training; give more, or cut each into "
                   "several with train.pieces");
  }
}

}  // namespace

Flight Flight::part(std::size_t first, std::size_t end) const {
  const std::size_t width = values.size() / size();
  return {name,
          scenario,
          group,
          {times_s.data() + first, times_s.data() + end},
          {values.data() + (first * width), values.data() + (end * width)}};
}

Examples gather(const Recipe& recipe, const Study& study, const std::vector<Case>& cases,
                const fs::path& command, const fs::path& folder, int jobs) {
  const std::vector<Run> runs = runs_of(study, cases, command, folder);
  fly(recipe, runs, jobs);
  Examples examples;
  const auto pieces = static_cast<std::size_t>(recipe.pieces);
  for (const Run& run : runs) {
    const Flight whole = read_flight(recipe, run, examples);
    examples.fingerprint = hash_text(examples.fingerprint + hash_file(run.table()));
    if (whole.size() < 2 * pieces) {
      throw BadInput(fmt::format("{}: '{}' gave only {} examples", recipe.flights.string(),
                                 whole.name, whole.size()));
    }
    const double rate_hz = rate_of({whole});
    if (examples.training.empty()) examples.rate_hz = rate_hz;
    const std::size_t width = examples.inputs.size() + examples.targets.size();
    if (rate_hz == 0 || std::abs((rate_hz / examples.rate_hz) - 1) > 0.1 ||
        (!examples.training.empty() && examples.training[0].row(0).size() != width)) {
      throw BadInput(fmt::format("{}: '{}' has {} columns at {} Hz, unlike the flights before it",
                                 recipe.flights.string(), whole.name, width, rate_hz));
    }
    for (std::size_t i = 0; i < pieces; ++i) {
      Flight& piece = examples.training.emplace_back(
          whole.part(whole.size() * i / pieces, whole.size() * (i + 1) / pieces));
      piece.group = (whole.group * pieces) + i;
      if (pieces > 1) piece.name += fmt::format(" piece={}", i + 1);
    }
  }
  split(recipe, (runs.back().flight.group + 1) * pieces, examples);
  return examples;
}

Flights block_of(const Flights& flights, double share, Random& random) {
  if (share >= 1) return flights;
  std::size_t rows = 0;
  for (const Flight& it : flights) rows += it.size();
  auto wanted = static_cast<std::size_t>(std::ceil(share * static_cast<double>(rows)));
  std::size_t skip = random.bits() % rows;
  Flights block;
  for (std::size_t i = 0; wanted > 0; i = (i + 1) % flights.size()) {
    const std::size_t first = std::min(skip, flights[i].size());
    const std::size_t count = std::min(wanted, flights[i].size() - first);
    if (count > 0) block.push_back(flights[i].part(first, first + count));
    skip -= first;
    wanted -= count;
  }
  return block;
}

std::vector<std::size_t> shuffled(std::size_t count, Random& random) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t i = count; i > 1; --i) std::swap(order[i - 1], order[random.bits() % i]);
  return order;
}

}  // namespace tb::tools
