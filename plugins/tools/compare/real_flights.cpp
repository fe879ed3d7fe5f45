#include "real_flights.hpp"

#include <fmt/format.h>

#include <labels/spans.hpp>
#include <nlohmann/json.hpp>

namespace tb::tools {
namespace {

using Json = nlohmann::json;
using labels::Span;
using labels::Spans;

// For the filter to settle before a fault, and for the fault to show.
constexpr Time kBeforeNs = 15'000'000'000;
constexpr Time kAfterNs = 15'000'000'000;

/// When each channel of a log begins and ends.
using Extents = std::map<std::string, Span>;

Names sensors_of(const Case& it) {
  Names sensors = it.channels;
  for (const std::string& table : it.tables) {
    // A sensor plugin may compute a sensor of its own, but one that lacks its input is left out.
    const std::string name = table.substr(table.find('.') + 1);
    if (table.starts_with("sensor.") && it.config.contains(table + ".optional") &&
        it.config.at(table + ".optional") == "false" && std::ranges::count(sensors, name) == 0)
      sensors.push_back(name);
  }
  std::erase_if(sensors, [](auto& name) { return name.find('.') != std::string::npos; });
  return sensors;
}

/// A label must fit under some strategy and, if it has a wildcard, in some log.
void check_sensors(const std::vector<Case>& cases) {
  std::map<std::string, std::string> by_place;
  for (const Case& it : cases) {
    if (!it.skipped.empty()) continue;
    for (const labels::Label& label : it.scenario->labels) {
      const std::string mistake = label.sensor_mistake(sensors_of(it));
      if (by_place.try_emplace(label.place, mistake); mistake.empty()) by_place[label.place] = "";
    }
  }
  Names mistakes;
  for (const auto& [place, mistake] : by_place) {
    if (!mistake.empty()) mistakes.push_back(mistake);
  }
  if (!mistakes.empty()) throw BadInput(join(mistakes, "\n"));
}

bool needs_extents(const Case& it) {
  return it.skipped.empty() && (it.scenario->place_faults || it.scenario->has_labelled_fault());
}

std::map<std::string, Extents> inspect(const Study& study, const std::vector<Case>& cases,
                                       const fs::path& command, int jobs) {
  std::map<std::string, Extents> by_input;
  std::vector<Command> commands;
  for (const Case& it : cases) {
    for (const std::string& input : it.scenario->inputs) {
      if (!needs_extents(it) || !by_input.try_emplace(input).second) continue;
      commands.push_back(
          {{command, "inspect", "--json", input}, study.folder, std::max(study.timeout_s, 60.0)});
    }
  }
  run_all(commands, jobs, [&](std::size_t i, const Ending& ending) {
    const Json json = Json::parse(ending.out, nullptr, false);
    if (!json.contains("channels")) return;
    for (const Json& it : json["channels"]) {
      if (!it.contains("start") || !it["start"].is_number() || !it["end"].is_number()) continue;
      by_input[commands[i].words.back()][it["name"]] = {from_seconds(it["start"]),
                                                        from_seconds(it["end"])};
    }
  });
  return by_input;
}

/// The run would refuse it too, but only at its end.
void check_times(const Case& it, Span log) {
  if (std::ranges::any_of(it.config, [](auto& entry) {
        return entry.first.starts_with("clock.") ||
               (matches("source.*.flight", entry.first) && entry.second != "0");
      })) {
    return;  // its times are not those of `inspect`
  }
  for (const labels::Label& label : it.scenario->labels) {
    if (!label.is_fault() || (label.end_ns >= log.from_ns && label.start_ns <= log.to_ns)) continue;
    throw BadInput(fmt::format("{}: this fault lies outside its log, from {:.1f} to {:.1f} s",
                               label.place, to_seconds(log.from_ns), to_seconds(log.to_ns)));
  }
}

/// When a fault on `sensor` may begin: within the longest span in which it is scored.
std::optional<Span> room_for(const Part& scenario, const std::string& sensor, Span extent) {
  Spans cuts;
  for (const labels::Label& it : scenario.labels) {
    if (it.is_fault() || it.is_of_sensor(sensor)) cuts.push_back({it.start_ns, it.end_ns});
  }
  const Spans spans = without({extent}, cuts);
  const auto longest =
      std::ranges::max_element(spans, {}, [](auto& it) { return it.to_ns - it.from_ns; });
  if (longest == spans.end() || longest->to_ns - longest->from_ns < kBeforeNs + kAfterNs) return {};
  return Span{longest->from_ns + kBeforeNs, longest->to_ns - kAfterNs};
}

void place_faults(Case& it, const Extents& extents) {
  bool has_any = false;
  for (const std::string& name : it.faults()) {
    const std::string table = "fault." + name;
    const Json channels = Json::parse(it.config[table + ".channel"], nullptr, false);
    const std::string channel = channels.is_array() && !channels.empty() ? channels[0] : "";
    const auto room = extents.contains(channel)
                          ? room_for(*it.scenario, channel, extents.at(channel))
                          : std::nullopt;
    if (!room) {
      it.set(table + ".enabled=false");
      continue;
    }
    const Time first_ns = extents.at(channel).from_ns;
    it.set(fmt::format("{}.start=[{:.3f}, {:.3f}]", table, to_seconds(room->from_ns - first_ns),
                       to_seconds(room->to_ns - first_ns)));
    has_any = true;
  }
  if (has_any) return;
  it.skipped = fmt::format("{}: no sensor that gets a fault is scored for {:g} s on end",
                           it.scenario->paths[0], to_seconds(kBeforeNs + kAfterNs));
  if (!it.scenario->skip_unusable)
    throw BadInput(it.skipped + "; skip_unusable = true goes on past it");
}

}  // namespace

void fit_to_logs(const Study& study, std::vector<Case>& cases, const fs::path& command, int jobs) {
  check_sensors(cases);
  const std::map<std::string, Extents> by_input = inspect(study, cases, command, jobs);
  for (Case& it : cases) {
    if (it.scores_autopilot() && !it.faults().empty())
      it.skipped = "the autopilot never saw a fault that is injected in its log";
    if (!needs_extents(it)) continue;
    Extents extents;
    for (const std::string& input : it.scenario->inputs) extents.merge(Extents(by_input.at(input)));
    Span whole{labels::kForever, kNever};
    for (const auto& [channel, span] : extents)
      whole = {std::min(whole.from_ns, span.from_ns), std::max(whole.to_ns, span.to_ns)};
    if (!extents.empty()) check_times(it, whole);
    if (it.scenario->place_faults) place_faults(it, extents);
  }
  if (std::ranges::none_of(cases, [](const Case& it) { return it.skipped.empty(); })) {
    throw BadInput("no log can be used; --data gives another folder. Of the first:\n" +
                   cases[0].skipped);
  }
}

}  // namespace tb::tools
