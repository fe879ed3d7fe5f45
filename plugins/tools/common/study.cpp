#include <fmt/format.h>

#include "logs.hpp"
#include "toml_text.hpp"

namespace tb::tools {
namespace {

constexpr int kStudyVersion = 1;
constexpr std::size_t kMostVariants = 10'000;

const Names kConfigTables{"run",       "fault_bus", "clock",     "source",     "fault", "sensor",
                          "estimator", "detector",  "diagnosis", "mitigation", "sink"};
const Names kScoringKeys{"labels",       "labels_optional",   "skip_unusable", "healthy_only",
                         "place_faults", "against_clean_run", "limits"};

class Reader {
 public:
  Reader(fs::path path, bool for_training)
      : path_(std::move(path)), root_(read_toml(path_)), for_training_(for_training) {
    if (!for_training) return;
    root_.erase("train");
    if (!root_.contains("strategy")) root_.insert("strategy", toml::table{{"", toml::table{}}});
  }

  Study read(const Changes& changes) {
    const auto& [data, labels, settings] = changes;
    Part overrides;
    for (const std::string& it : settings) {
      if (std::ranges::count(kConfigTables, it.substr(0, it.find_first_of(".= "))) == 0) {
        merge_setting(root_, it);
      } else if (it.starts_with("run.seed")) {
        mistakes_.push_back("--set " + it + ": a study sets it, by `seeds` and `first_seed`");
      } else {
        overrides.settings.push_back({it, "--set " + it});
      }
    }
    const toml::node* version = root_.get("format_version");
    if (version != nullptr && version->value_or(0) != kStudyVersion) {
      throw BadInput(fmt::format("{}: format_version is {}, but this release reads only {}",
                                 place(*version), toml_text(*version), kStudyVersion));
    }
    Study study{text(root_, "title", path_.stem()), fs::canonical(path_).parent_path()};
    folder_ = study.folder;
    data_ = resolved(data.empty() ? folder_ / text(root_, "data", ".") : fs::absolute(data));
    study.seeds = number(root_, "seeds", 1, 1, kMostRuns);
    study.first_seed = number(root_, "first_seed", 0, 0, 1'000'000'000);
    study.timeout_s = number(root_, "timeout", study.timeout_s, 0.001, 1e7);
    study.rank_by = text(root_, "rank_by", study.rank_by);
    study.scores = texts(root_, "scores");
    study.false_alarms_per_hour =
        number(root_, "matched_rate", study.false_alarms_per_hour, 0.0, 3600.0);
    study.roc_window_s = number(root_, "roc_window", study.roc_window_s, 1, 60);
    study.has_curves = flag(root_, "curves", true);
    study.overrides = overrides;
    study.shared = part(
        "", root_,
        {"format_version", "title", "data", "seeds", "first_seed", "timeout", "rank_by", "scores",
         "baseline", "curves", "matched_rate", "roc_window", "scenario", "strategy"});
    Names scenario_keys{"seeds", "first_seed", "log", "inputs", "sweep"};
    if (!for_training_)
      scenario_keys.insert(scenario_keys.end(), kScoringKeys.begin(), kScoringKeys.end());
    for (const auto& [name, table] : tables("scenario")) {
      Part scenario = part(name, *table, scenario_keys);
      read_scoring(scenario, *table, labels);
      scenario.first_seed = number(*table, "first_seed", study.first_seed, 0, 1'000'000'000);
      scenario.seeds = number(*table, "seeds", 0, 1, kMostRuns);
      for (const Part& flight : flights(scenario, *table)) sweep(flight, *table, study.scenarios);
    }
    for (const auto& [name, table] : tables("strategy")) {
      sweep(part(name, *table, {"sweep"}), *table, study.strategies);
    }
    study.baseline = text(root_, "baseline", "");
    if (!study.baseline.empty() &&
        std::ranges::count(study.strategies, study.baseline, &Part::name) != 1)
      expected(*root_.get("baseline"), "baseline", "the name of a strategy with no sweep");
    if (!mistakes_.empty()) throw BadInput(join(mistakes_, "\n"));
    if (!labels.empty() &&
        std::ranges::all_of(study.scenarios, [](auto& it) { return it.paths.empty(); }))
      throw BadInput("--labels: labels are for logs, and this study has none");
    attach_labels(study.scenarios);
    return study;
  }

 private:
  [[nodiscard]] std::string place(const toml::node& node) const {
    if (is_from_command_line(node)) return *node.source().path;
    return fmt::format("{}:{}", path_.string(), node.source().begin.line);
  }

  void refuse(const toml::node& node, const std::string& key, const std::string& cause) {
    const std::string line = fmt::format("{}: {}: {}", place(node), key, cause);
    if (std::ranges::count(mistakes_, line) == 0) mistakes_.push_back(line);
  }
  void expected(const toml::node& node, const std::string& key, const std::string& what) {
    refuse(node, key, "expected " + what + ", but found " + toml_text(node));
  }

  std::string text(const toml::table& table, const std::string& key, const std::string& fallback) {
    const toml::node* node = table.get(key);
    if (node != nullptr && !node->is_string()) expected(*node, key, "text");
    return table[key].value_or(fallback);
  }

  bool flag(const toml::table& table, const std::string& key, bool fallback = false) {
    const toml::node* node = table.get(key);
    if (node != nullptr && !node->is_boolean()) expected(*node, key, "true or false");
    return table[key].value_or(fallback);
  }

  /// A list, or one alone.
  Names texts(const toml::table& table, const std::string& key) {
    Names found;
    const auto add = [&](const toml::node& node) {
      found.push_back(node.value_or<std::string>(""));
      if (found.back().empty()) expected(node, key, "a name");
    };
    if (const toml::array* list = table[key].as_array()) {
      std::for_each(list->begin(), list->end(), add);
    } else if (table.contains(key)) {
      add(*table.get(key));
    }
    return found;
  }

  template <class Number>
  Number number(const toml::table& table, const char* key, Number fallback, Number low,
                Number high) {
    const toml::node* node = table.get(key);
    if (node == nullptr) return fallback;
    const std::optional<Number> value = node->value<Number>();
    if (node->is_number() && value && *value >= low && *value <= high) return *value;
    expected(*node, key,
             fmt::format("a {}number from {} to {}", std::is_integral_v<Number> ? "whole " : "",
                         low, high));
    return fallback;
  }

  Leaves entries(const toml::table& table, const char* key) {
    const toml::node* node = table.get(key);
    if (node != nullptr && node->is_table()) return entries_of(*node->as_table());
    if (node != nullptr) expected(*node, key, "a table");
    return {};
  }

  std::vector<std::pair<std::string, const toml::table*>> tables(const char* kind) {
    std::vector<std::pair<std::string, const toml::table*>> found;
    for (const auto& [name, node] : entries(root_, kind)) {
      if (node->is_table()) {
        found.emplace_back(name, node->as_table());
      } else {
        refuse(*node, name, fmt::format("belongs in a table with a name, as in [{}.NAME]", kind));
      }
    }
    if (found.empty()) {
      mistakes_.push_back(fmt::format("{}: a study needs a [{}.NAME]", path_.string(), kind));
    }
    return found;
  }

  Part part(const std::string& name, const toml::table& table, Names known) {
    Part result{name, place(table)};
    for (const fs::path file : texts(table, "configs")) {
      const bool shipped = !file.has_parent_path() && !file.has_extension();
      const bool is_typed = is_from_command_line(*table.get("configs"));
      result.configs.push_back(shipped ? file
                                       : resolved(is_typed ? fs::absolute(file) : folder_ / file));
    }
    known.emplace_back("configs");
    known.insert(known.end(), kConfigTables.begin(), kConfigTables.end());
    for (const auto& [key, node] : entries_of(table)) {
      if (std::ranges::count(known, key) == 0) {
        refuse(*node, key, "unknown key" + suggestion(key, known));
      } else if (std::ranges::count(kConfigTables, key) > 0) {
        for (const auto& [dotted, leaf] : leaves_of(*node, key)) set(result, dotted, *leaf);
      }
    }
    return result;
  }

  void set(Part& part, const std::string& key, const toml::node& value) {
    if (key == "run.seed") refuse(value, key, "a study sets it, by `seeds` and `first_seed`");
    part.settings.push_back({key + "=" + toml_text(value), place(value)});
  }

  void read_scoring(Part& scenario, const toml::table& table, const fs::path& given_labels) {
    scenario.family = scenario.name;
    scenario.skip_unusable = flag(table, "skip_unusable");
    scenario.healthy_only = flag(table, "healthy_only");
    scenario.place_faults = flag(table, "place_faults");
    scenario.against_clean_run = flag(table, "against_clean_run");
    const bool is_optional = flag(table, "labels_optional");
    for (const auto& [score, node] : entries(table, "limits"))
      scenario.limits[score] = number(*table["limits"].as_table(), score.c_str(), 0.0, -1e12, 1e12);
    if (!table.contains("log") && !table.contains("inputs")) {
      for (const char* key :
           {"labels", "skip_unusable", "healthy_only", "place_faults", "against_clean_run"}) {
        if (table.contains(key)) refuse(*table.get(key), key, "needs a `log` or `inputs`");
      }
      return;
    }
    scenario.keeps_seeds = table.contains("labels");
    const std::string name = text(table, "labels", "");
    if (!given_labels.empty()) scenario.labels_file = resolved(fs::absolute(given_labels));
    if (!given_labels.empty() || name.empty()) return;
    for (const fs::path& file : {folder_ / name, data_ / name}) {
      std::error_code ignored;
      if (fs::exists(file, ignored)) scenario.labels_file = resolved(file);
    }
    if (scenario.labels_file.empty() && !is_optional)
      refuse(*table.get("labels"), "labels", "there is no " + (data_ / name).string());
  }

  /// The scenario with its inputs: once for each match, if one of them is a glob.
  std::vector<Part> flights(const Part& scenario, const toml::table& table) {
    std::vector<std::pair<std::string, std::string>> inputs;
    if (table.contains("log")) inputs.emplace_back("", text(table, "log", ""));
    for (const auto& [channel, node] : entries(table, "inputs")) {
      inputs.emplace_back(channel + "=", text(*table["inputs"].as_table(), channel, ""));
    }
    const auto is_glob = [](auto& it) {
      return it.second.find_first_of("*?") != std::string::npos;
    };
    const auto glob = std::ranges::find_if(inputs, is_glob);
    const bool many = glob != inputs.end();
    auto matches = many ? find_logs(data_, glob->second) : std::vector{data_ / ""};
    std::erase_if(matches,
                  [&](const fs::path& it) { return resolved(it) == scenario.labels_file; });
    if (std::ranges::count_if(inputs, is_glob) > 1) {
      refuse(table, "scenario." + scenario.name,
             "only one input may be a glob; in the others, {dir} is the folder of its match");
    } else if (matches.empty()) {
      refuse(table, "scenario." + scenario.name,
             fmt::format("'{}' matches nothing in {}; --data gives another folder", glob->second,
                         data_.string()));
    }
    std::vector<Part> result;
    for (const fs::path& match : matches) {
      Part& flight = result.emplace_back(scenario);
      if (many) flight.name += "/" + match.lexically_relative(data_).string();
      for (const auto& input : inputs) {
        const fs::path path =
            data_ / replace_all(replace_all(input.second, "{dir}", match.parent_path().string()),
                                "{stem}", match.stem().string());
        flight.inputs.push_back(input.first + (is_glob(input) ? match : path).string());
        flight.paths.push_back((is_glob(input) ? match : path).lexically_normal());
      }
    }
    return result;
  }

  /// Adds the part once for each combination of the values that it sweeps.
  void sweep(const Part& base, const toml::table& table, std::vector<Part>& all) {
    std::vector<Part> variants{base};
    const Leaves swept =
        entries(table, "sweep").empty() ? Leaves{} : leaves_of(*table.get("sweep"));
    for (const auto& [dotted, node] : swept) {
      const std::string key = replace_all(dotted, "\"", "");  // "a.b" means a.b
      const toml::array* values = node->as_array();
      if (values == nullptr || values->empty()) return expected(*node, key, "a list of values");
      if (all.size() + (variants.size() * values->size()) > kMostVariants) {
        return refuse(*node, key, fmt::format("sweeps make over {} variants", kMostVariants));
      }
      std::vector<Part> more;
      for (const Part& variant : variants) {
        for (const toml::node& value : *values) {
          Part& next = more.emplace_back(variant);
          set(next, key, value);
          next.variant += fmt::format("{}{}={}", next.variant.empty() ? "" : " ", key,
                                      value.value_exact<std::string>().value_or(toml_text(value)));
        }
      }
      if (std::ranges::any_of(more.begin() + 1, more.begin() + std::ssize(*values), [&](auto& it) {
            return std::ranges::count(more.data(), &it, it.variant, &Part::variant) > 0;
          })) {
        return refuse(*node, key, "has the same value twice");
      }
      variants = std::move(more);
    }
    all.insert(all.end(), variants.begin(), variants.end());
  }

  fs::path path_;
  toml::table root_;
  bool for_training_;
  fs::path folder_;
  fs::path data_;
  Names mistakes_;
};

}  // namespace

fs::path find_shipped(const fs::path& name, const fs::path& configs, const char* group) {
  const fs::path shipped = name.has_parent_path() ? configs.parent_path() / name
                                                  : configs / group / (name.string() + ".toml");
  return !fs::is_regular_file(name) && fs::exists(shipped) ? shipped : name;
}

Study read_study(const fs::path& path, const Changes& changes) {
  return Reader(path, false).read(changes);
}

Study read_training_flights(const fs::path& path, const fs::path& data) {
  return Reader(path, true).read({data});
}

}  // namespace tb::tools
