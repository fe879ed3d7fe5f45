#include "logs.hpp"

#include <fmt/format.h>

#include <set>
#include <tb/toml_text.hpp>

namespace tb::tools {
namespace {

constexpr std::size_t kMostMistakes = 20;
constexpr std::size_t kMostSuggested = 8;

bool has_any(const fs::path& folder, const Names& names) {
  std::error_code ignored;
  return std::ranges::any_of(names, [&](auto& name) { return fs::exists(folder / name, ignored); });
}

void gather(const fs::path& folder, std::vector<fs::path>& found) {
  for (const fs::path& path : expand(folder, "*")) {
    if (!fs::is_directory(path) || has_any(path, {"metadata.yaml", "mav0"})) {
      found.push_back(path);  // a ROS 2 bag or a EuRoC flight is a folder
    } else if (!fs::is_symlink(path) && !has_any(path, {"summary.json", "format_version"})) {
      gather(path, found);  // but not into our own results
    }
  }
}

/// Why the label does not fit, given the logs that it names.
std::string mistake_in(const labels::Label& label, const std::set<std::string>& named,
                       const std::set<std::string>& all) {
  if (named.size() > 1 && !label.has_wildcard()) {
    return fmt::format("{}: '{}' may be {} or {}; give its folder too", label.place, label.log,
                       *named.begin(), *named.rbegin());
  }
  if (!named.empty()) return "";
  Names names;
  for (const fs::path path : all) names.push_back(path.filename());
  const std::string hint = suggestion(label.log, names);
  const bool is_brief = names.size() <= kMostSuggested || hint.ends_with('?');
  return fmt::format("{}: '{}' is none of the study's logs{}", label.place, label.log,
                     is_brief ? hint : "");
}

void attach(const fs::path& file, const std::vector<Part*>& flights, Names& mistakes) {
  std::map<std::string, std::vector<Part*>> by_path;
  std::set<std::string> paths;
  for (Part* flight : flights) {
    Names quoted;
    for (const std::string& path : flight->paths) {
      by_path[path].push_back(flight);
      paths.insert(path);
      quoted.push_back(toml_string(path));
    }
    for (const char* sink : {"score", "report"}) {
      flight->settings.push_back(
          {fmt::format("sink.{}={{labels={}, logs=[{}], check_labels=false}}", sink,
                       toml_string(file.string()), join(quoted, ", ")),
           flight->origin});
    }
  }
  for (const labels::Label& label : labels::read_labels(file)) {
    std::set<std::string> named;
    for (const auto& [path, users] : by_path) {
      if (!label.is_of_log({&path, 1})) continue;
      named.insert(path);
      for (Part* flight : users) flight->labels.push_back(label);
    }
    const std::string mistake = mistake_in(label, named, paths);
    if (!mistake.empty() && mistakes.size() < kMostMistakes) mistakes.push_back(mistake);
  }
}

}  // namespace

std::vector<fs::path> find_logs(const fs::path& folder, const std::string& pattern) {
  if (pattern != "**") return expand(folder, pattern);
  std::vector<fs::path> found;
  gather(folder, found);
  return found;
}

void attach_labels(std::vector<Part>& flights) {
  std::map<fs::path, std::vector<Part*>> by_file;
  for (Part& it : flights) {
    if (!it.labels_file.empty()) by_file[it.labels_file].push_back(&it);
  }
  Names mistakes;
  for (const auto& [file, users] : by_file) attach(file, users, mistakes);
  if (!mistakes.empty()) throw BadInput(join(mistakes, "\n"));
  std::erase_if(flights, [](const Part& it) { return it.healthy_only && it.has_labelled_fault(); });
  if (flights.empty()) throw BadInput("every log has a labelled fault, and `healthy_only` is set");
}

}  // namespace tb::tools
