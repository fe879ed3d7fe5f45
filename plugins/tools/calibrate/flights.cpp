#include "flights.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

namespace tb::tools {
namespace {

/// Removed with all that is in it.
struct Scratch {
  Scratch() {
    if (mkdtemp(path.data()) == nullptr) throw std::runtime_error("cannot make " + path);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }

  std::string path = fs::absolute(fs::temp_directory_path()) / "truebearing-XXXXXX";
};

bool has_table(const Case& it, const std::string& table) {
  return std::ranges::count(it.tables, table) > 0;
}

}  // namespace

void Replay::read(const std::string& channel, const Names& columns,
                  const std::function<void(const Names&)>& row) const {
  std::vector<std::size_t> places;
  Names chosen(columns.size());
  read_csv(folder / "channels" / (channel + ".csv"), [&](const Names& cells) {
    if (places.empty()) {
      for (const std::string& name : columns) {
        places.push_back(static_cast<std::size_t>(std::ranges::find(cells, name) - cells.begin()));
      }
      return;
    }
    for (std::size_t i = 0; i < places.size(); ++i) chosen[i] = cells.at(places[i]);
    row(chosen);
  });
}

void Flights::replay(const FlatConfig& settings, const Names& recorded,
                     const std::function<void(const Replay&)>& use) const {
  const auto batch = static_cast<std::size_t>(jobs_);  // so that few recordings are on disk at once
  for (std::size_t first = 0; first < flights_.size(); first += batch) {
    const Scratch scratch;
    const auto out = [&](std::size_t i) { return fs::path(scratch.path) / std::to_string(i); };
    const auto flights = std::span(flights_).subspan(first, std::min(batch, size() - first));
    std::vector<Command> commands;
    for (const auto& [of, seed] : flights) {
      Names words = quick_run(*of, command_, seed, out(commands.size()));
      for (const auto& [key, value] : settings) {
        if (!has_table(*of, key.substr(0, key.rfind('.')))) continue;
        words.insert(words.end(), {"--set", fmt::format("{}={}", key, value)});
      }
      for (const std::string& channel : recorded) words.insert(words.end(), {"--record", channel});
      commands.push_back({words, folder_});
    }
    run_all(commands, jobs_, [&](std::size_t i, const Ending& ending) {
      if (ending.code == 0) return;
      const std::string cause = flights[i].of->scenario->name + ": " + ending.cause();
      if (ending.code == 2) throw BadInput(cause);
      throw std::runtime_error(cause);
    });
    for (std::size_t i = 0; i < flights.size(); ++i) {
      const auto summary = nlohmann::json::parse(read_text(out(i) / "summary.json"));
      const auto score = [&](const char* name) {
        const nlohmann::json value = summary.at("scores").value(name, nlohmann::json());
        return value.is_number() ? value.get<double>() : kAbsent;
      };
      use({flights[i].of, out(i), summary.at("duration"), score("false_alarms"), score("ate_rmse"),
           score("diverged") > 0});
    }
  }
}

std::map<std::string, Configured> Flights::tables(const std::string& kind) const {
  std::map<std::string, Configured> found;
  for (const Flight& flight : flights_) {
    for (const auto& [key, value] : flight.of->config) {
      const std::size_t dot = key.find('.', kind.size() + 1);
      if (!key.starts_with(kind + ".") || dot == std::string::npos) continue;
      const std::string label = key.substr(0, dot);
      if (!flight.of->config.contains(label + ".plugin")) continue;
      std::string table = label;
      while (!has_table(*flight.of, table) && table.find('_') != std::string::npos) {
        table.erase(table.rfind('_'));  // a member of a bank is NAME_MEMBER
      }
      Configured& it = found[table];
      it.values.try_emplace(key.substr(dot + 1), value);
      it.plugin = replace_all(flight.of->config.at(label + ".plugin"), "\"", "");
      const std::string instance = label.substr(kind.size() + 1);
      if (std::ranges::count(it.instances, instance) == 0) it.instances.push_back(instance);
    }
  }
  return found;
}

Flights Flights::some(std::size_t count) const {
  Flights part = *this;
  part.flights_.resize(std::min(count, size()));
  for (std::size_t i = 0; i < part.size(); ++i)
    part.flights_[i] = flights_[i * size() / part.size()];
  return part;
}

}  // namespace tb::tools
