#include <fmt/format.h>
#include <xxhash.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <tb/kernel/pipeline.hpp>
#include <tb/sink.hpp>

#include "staging.hpp"

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

constexpr int kRunFolderVersion = 1;
constexpr std::array kStatusNames{"ok", "interrupted", "failed", "bad_input"};

/// Of a file, or of the names and contents of all files in a folder.
std::string hash_of(const fs::path& path) {
  const std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state(XXH3_createState(),
                                                                       XXH3_freeState);
  XXH3_64bits_reset(state.get());
  std::vector<fs::path> files{path};
  if (fs::is_directory(path)) {
    files.assign(
        fs::recursive_directory_iterator(path, fs::directory_options::skip_permission_denied), {});
    std::erase_if(files, [](const fs::path& file) { return !fs::is_regular_file(file); });
    std::ranges::sort(files);
  }
  std::vector<char> block(1U << 18U);
  for (const fs::path& file : files) {
    const std::string name = file == path ? "" : file.lexically_relative(path).string();
    XXH3_64bits_update(state.get(), name.data(), name.size());
    std::ifstream stream(file, std::ios::binary);
    while (stream.read(block.data(), std::ssize(block)).gcount() > 0) {
      XXH3_64bits_update(state.get(), block.data(), static_cast<std::size_t>(stream.gcount()));
    }
  }
  return fmt::format("xxh3:{:016x}", XXH3_64bits_digest(state.get()));
}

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

/// What the run that is already in `folder` wrote.
std::vector<std::string> files_of_run(const fs::path& folder) {
  const Json summary = Json::parse(std::ifstream(folder / "summary.json"), nullptr, false);
  std::vector<std::string> files;
  if (!summary.contains("files")) return files;
  for (const Json& name : summary["files"]) {
    if (name.is_string()) files.push_back(name);
  }
  return files;
}

void write(const fs::path& path, const std::string& text) {
  OutputFile file(path);
  file.write(text);
  file.close();
}

}  // namespace

Outcome run_into(Pipeline& pipeline, fs::path& out, const Progress& progress) {
  const std::vector<std::string> earlier = files_of_run(out);
  Json inputs = Json::array();
  Json plugins = Json::object();
  for (const InstanceInfo& instance : pipeline.instances()) {
    plugins[instance.label] = {{"plugin", instance.plugin}, {"version", instance.version}};
    for (const fs::path& path : instance.inputs) {
      std::error_code missing;
      if (std::ranges::any_of(
              earlier, [&](auto& name) { return fs::equivalent(path, out / name, missing); })) {
        throw Mistakes(
            {path.string() + " is an input, and this run would replace it; give another --out"});
      }
      inputs.push_back({{"instance", instance.label}, {"path", path}, {"hash", hash_of(path)}});
    }
  }

  Staging staging(out);
  Outcome outcome = pipeline.run(staging.folder(), progress);
  if (outcome.status == Outcome::Status::kBadInput) return outcome;

  write(staging.folder() / "config.toml", pipeline.resolved_config());
  Json summary = summary_of(outcome, inputs, plugins);
  summary["files"] = staging.files();
  write(staging.folder() / "summary.json",
        summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
  if (outcome.status != Outcome::Status::kOk && !earlier.empty()) out /= "partial";
  staging.publish(out, files_of_run(out));
  return outcome;
}

}  // namespace tb::kernel
