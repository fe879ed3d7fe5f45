#include "plan.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>
#include <sstream>
#include <tb/toml_text.hpp>

namespace tb::tools {
namespace {

constexpr std::size_t kMostMistakes = 40;

std::array<const Part*, 4> parts_of(const Study& study, const Case& it) {
  return {&study.shared, it.scenario, it.strategy, &study.overrides};
}

Names arguments_of(const Study& study, const Case& it) {
  Names words;
  for (const Part* part : parts_of(study, it)) {
    words.insert(words.end(), part->configs.begin(), part->configs.end());
  }
  for (const Part* part : parts_of(study, it)) {
    for (const std::string& input : part->inputs) words.insert(words.end(), {"--input", input});
    for (const Setting& setting : part->settings) {
      words.insert(words.end(), {"--set", setting.assignment});
    }
  }
  return words;
}

/// Gathers what runs refuse: each cause once, at its place in the study.
class Refusals {
 public:
  void add(const Study& study, const Case& it, const std::string& causes) {
    std::istringstream lines(causes);
    for (std::string line; std::getline(lines, line);) {
      for (const Part* part : parts_of(study, it)) {
        for (const Setting& setting : part->settings) {
          line = replace_all(line, "--set " + setting.assignment + ":", setting.origin + ":");
        }
      }
      if (seen_.insert(line).second && lines_.size() < kMostMistakes) {
        lines_.push_back(it.strategy->name.empty()
                             ? line
                             : fmt::format("{} (scenario '{}', strategy '{}')", line,
                                           it.scenario->name, it.strategy->name));
      }
    }
  }
  void raise() const {
    if (!lines_.empty()) throw BadInput(join(lines_, "\n"));
  }

 private:
  std::set<std::string> seen_;
  Names lines_;
};

/// Whether a run refused only its log: one that cannot be read, or that lacks a channel. Any other
/// mistake is the study's, and skipping would hide it.
bool blames_the_log(const Part& scenario, const std::string& causes) {
  std::istringstream lines(causes);
  for (std::string line; std::getline(lines, line);) {
    const auto says = [&](const std::string& text) { return line.find(text) != std::string::npos; };
    const auto names = [&](const fs::path& log) { return says(log) || says(resolved(log)); };
    if (!says("nobody provides") && std::ranges::none_of(scenario.paths, names)) return false;
  }
  return true;
}

/// A whole log tells the flight, or else the IMU's table does: several VIOs may have run on it.
void identify_logs(Case& it, const Names& inputs,
                   const std::function<std::string(const std::string&)>& hash_of) {
  for (const auto& [key, value] : it.config) {
    if (!matches("source.*.path", key) || matches("source.*.*.path", key)) continue;
    const auto path =
        std::ranges::find(inputs, value, [](auto& input) { return toml_string(input); });
    if (path == inputs.end()) continue;
    it.logs_hash += hash_of(*path);
    if (it.flight_hash.empty() || key == "source.imu0.path" || key == "source.log.path")
      it.flight_hash = hash_of(*path);
  }
}

void describe(Case& it, const nlohmann::json& dry_run,
              const std::function<std::string(const std::string&)>& hash_of) {
  const std::string config = dry_run.at("config");
  it.config = flatten_config(config);
  it.tables = dry_run.at("tables").get<Names>();
  it.channels = dry_run.at("channels").get<Names>();
  std::string contents;
  for (const char* list : {"inputs", "libraries"}) {
    for (const std::string& path : dry_run.at(list).get<Names>()) contents += hash_of(path);
  }
  // Contents stand for paths, so that a study resumes after a move.
  std::string settings;
  for (const auto& [key, value] : it.config) {
    if (key != "run.plugin_path") settings += fmt::format("{}={}\n", key, value);
  }
  for (const std::string& path : dry_run.at("inputs").get<Names>()) {
    settings = replace_all(settings, toml_string(path), hash_of(path));
  }
  it.fingerprint = hash_text(settings + contents);

  identify_logs(it, dry_run.at("inputs").get<Names>(), hash_of);

  std::string world;
  bool closed_loop = false;
  for (const auto& [key, value] : it.config) {
    closed_loop |= matches("source.*.fly_on", key) && value == "\"estimate\"";
    if (key.starts_with("source.") || key.starts_with("fault.") || key.starts_with("clock.")) {
      world += fmt::format("{}={}\n", key, value);
    }
  }
  for (const std::string& path : dry_run.at("inputs").get<Names>()) {
    if (world.find(path) != std::string::npos) world = replace_all(world, path, hash_of(path));
  }
  if (closed_loop) it.world = hash_text(world);
}

}  // namespace

Names Case::faults() const {
  Names names;
  for (const auto& [key, value] : config) {
    if (matches("fault.*.plugin", key)) names.push_back(key.substr(6, key.rfind('.') - 6));
  }
  return names;
}

void Case::set(const std::string& assignment) {
  arguments.insert(arguments.end(), {"--set", assignment});
  fingerprint += hash_text(assignment);
}

std::vector<Case> plan(const Study& study, const fs::path& command, int jobs) {
  std::vector<Case> cases;
  std::vector<Command> checks;
  for (const Part& scenario : study.scenarios) {
    for (const Part& strategy : study.strategies) {
      Case& it = cases.emplace_back(Case{&scenario, &strategy});
      it.arguments = arguments_of(study, it);
      Names words{command, "run", "--dry-run"};
      words.insert(words.end(), it.arguments.begin(), it.arguments.end());
      checks.push_back({words, study.folder, std::max(study.timeout_s, 60.0)});
    }
  }
  std::vector<Ending> endings(cases.size());
  run_all(checks, jobs, [&](std::size_t i, const Ending& ending) { endings[i] = ending; });

  Refusals refusals;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    if (endings[i].code == 1)
      throw std::runtime_error(endings[i].cause());  // not the study's fault
    if (endings[i].code == 0) continue;
    const Part& scenario = *cases[i].scenario;
    if (scenario.skip_unusable && blames_the_log(scenario, endings[i].cause())) {
      cases[i].skipped = endings[i].cause();
    } else {
      refusals.add(study, cases[i], endings[i].cause());
    }
  }
  refusals.raise();

  std::map<std::string, std::string> hashes;
  const auto hash_of = [&](const std::string& path) {
    if (!hashes.contains(path)) hashes[path] = hash_file(path);
    return hashes[path];
  };
  for (std::size_t i = 0; i < cases.size(); ++i) {
    if (!cases[i].skipped.empty()) continue;
    // A plugin may have printed something first.
    const std::string& out = endings[i].out;
    const std::size_t start = std::min(out.rfind("{\n  \"format_version\""), out.size());
    describe(cases[i], nlohmann::json::parse(out.substr(start)), hash_of);
    cases[i].fingerprint += hash_of(command);
  }
  return cases;
}

Names quick_run(const Case& it, const fs::path& command, int seed, const fs::path& out) {
  Names words{command, "run", "--seed", std::to_string(seed), "--out", out};
  for (const std::string sink : {"report", "trajectory"}) {
    const std::string prefix = "sink." + sink + ".";
    if (std::ranges::none_of(it.arguments, [&](auto& word) { return word.starts_with(prefix); })) {
      words.insert(words.end(), {"--set", prefix + "enabled=false"});
    }
  }
  words.insert(words.end(), it.arguments.begin(), it.arguments.end());
  return words;
}

}  // namespace tb::tools
