#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <tb/kernel/pipeline.hpp>
#include <tb/sink.hpp>

#include "earlier_run.hpp"
#include "hash.hpp"
#include "staging.hpp"

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

constexpr std::array kStatusNames{"ok", "interrupted", "failed", "bad_input"};

Json counts_of(const Outcome& outcome) {
  Json channels = Json::object();
  for (const auto& [name, counts] : outcome.channels) {
    channels[name] = {{"delivered", counts.delivered}, {"not_finite", counts.not_finite},
                      {"duplicate", counts.duplicate}, {"backward", counts.backward},
                      {"too_late", counts.too_late},   {"unsynchronised", counts.unsynchronised}};
  }
  const auto raised = std::ranges::count(outcome.faults, 1U, &FaultEvent::raised);
  return {{"faults_raised", raised},
          {"faults_cleared", std::ssize(outcome.faults) - raised},
          {"channels", channels}};
}

/// A plugin may summarise figures of its own under `sensors`, and they are kept.
Json sensors_of(const Outcome& outcome) {
  Json sensors = outcome.sensors;
  if (const auto own = outcome.figures.find("sensors"); own != outcome.figures.end()) {
    for (const auto& [key, figure] : own->second) sensors.emplace(key, figure);
  }
  return sensors;
}

Json summary_of(const Outcome& outcome, const Json& inputs, const Json& plugins) {
  Json summary = {{"format_version", kRunFolderVersion},
                  {"truebearing", TB_VERSION},
                  {"status", kStatusNames.at(static_cast<std::size_t>(outcome.status))},
                  {"failure", outcome.failure},
                  {"start", outcome.first_ns == kNever ? kAbsent : to_seconds(outcome.first_ns)},
                  {"duration", to_seconds(outcome.last_ns - outcome.first_ns)},
                  {"inputs", inputs},
                  {"plugins", plugins},
                  {"counts", counts_of(outcome)},
                  {"sensors", sensors_of(outcome)},
                  {"scores", Json::object()},
                  {"warnings", outcome.warnings}};
  for (const auto& [group, figures] : outcome.figures) {
    if (group == "scores" || !summary.contains(group)) summary[group] = figures;
  }
  return summary;
}

void write(const fs::path& path, const std::string& text) {
  OutputFile file(path);
  file.write(text);
  file.close();
}

/// Throws Mistakes if the run would cost the user one of `names` in `out`.
void check_room(const EarlierRun& earlier, const Names& names) {
  if (const std::string obstacle = earlier.obstacle_to(names); !obstacle.empty()) {
    throw Mistakes({obstacle + "; move it away, or give another --out"});
  }
}

void check_inputs(const std::vector<InstanceInfo>& instances, const EarlierRun& earlier,
                  const fs::path& out) {
  for (const InstanceInfo& instance : instances) {
    for (const fs::path& path : instance.inputs) {
      if (!earlier.holds(path) && !is_within(path, out / Staging::kName)) continue;
      throw Mistakes(
          {path.string() + " is an input, and this run would replace it; give another --out"});
    }
  }
}

/// The first of `partial`, `partial-2`, ... in which nothing would be lost.
fs::path place_for_partial(const fs::path& out, const Names& names,
                           const std::vector<InstanceInfo>& instances) {
  for (int number = 1;; ++number) {
    fs::path folder = out / (number == 1 ? "partial" : fmt::format("partial-{}", number));
    try {
      const EarlierRun earlier(folder);
      check_inputs(instances, earlier, folder);
      check_room(earlier, names);
      if (!earlier.was_live() && (fs::is_directory(folder) || !is_taken(folder))) return folder;
    } catch (const Mistakes&) {
      continue;
    }
  }
}

}  // namespace

Outcome run_into(Pipeline& pipeline, fs::path& out, const Progress& progress) {
  const std::vector<InstanceInfo> instances = pipeline.instances();
  Staging staging(out);
  const EarlierRun earlier(out);
  check_inputs(instances, earlier, out);
  check_room(earlier, {"config.toml", "summary.json"});
  Json inputs = Json::array();
  Json plugins = Json::object();
  for (const InstanceInfo& instance : instances) {
    plugins[instance.label] = {{"plugin", instance.plugin}, {"version", instance.version}};
    for (const fs::path& path : instance.inputs) {
      inputs.push_back({{"instance", instance.label}, {"path", path}, {"hash", hash_of(path)}});
    }
  }

  staging.begin();
  write(staging.folder() / "config.toml", pipeline.resolved_config());
  bool has_begun = false;
  bool is_live = false;
  Outcome outcome = pipeline.run(staging.folder(), [&](double done) {
    // The first call comes when the sinks have made their files, and before any sample.
    if (!std::exchange(has_begun, true)) check_room(earlier, staging.files());
    if (std::isnan(done) && !std::exchange(is_live, true)) staging.safeguard();
    return !progress || progress(done);
  });
  if (outcome.status == Outcome::Status::kBadInput) return outcome;

  // A sink may make a file late, and the user may have saved one meanwhile.
  const Names files = staging.files();
  Names names = files;
  names.emplace_back("summary.json");
  const std::string obstacle = earlier.obstacle_to(names);
  if (!obstacle.empty() && outcome.status == Outcome::Status::kOk) {
    outcome.status = Outcome::Status::kFailed;
    outcome.failure = obstacle;
  }
  Json summary = summary_of(outcome, inputs, plugins);
  summary["live"] = is_live;
  summary["files"] = files;
  Json& hashes = summary["file_hashes"] = Json::array();
  for (const std::string& name : files) hashes.push_back(hash_of(staging.folder() / name));
  write(staging.folder() / "summary.json",
        summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
  if (outcome.status != Outcome::Status::kOk && (earlier.exists() || !obstacle.empty())) {
    out = place_for_partial(out, names, instances);
    staging.publish(out, EarlierRun(out));
  } else {
    staging.publish(out, earlier);
  }
  return outcome;
}

}  // namespace tb::kernel
