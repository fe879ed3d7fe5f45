#include "earlier_run.hpp"

#include <fmt/format.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <tb/kernel/config.hpp>

#include "hash.hpp"

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

bool is_file(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(fs::symlink_status(path, ignored));
}

bool stays_inside(const fs::path& name) {
  const fs::path normal = name.lexically_normal();
  return normal.has_filename() && normal.is_relative() && *normal.begin() != "..";
}

/// A resolved config has none, so a comment is the user's.
bool has_a_comment(const fs::path& config) {
  std::ifstream lines(config);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t mark = line.rfind('#');
    if (mark != std::string::npos && line.find('"', mark) == std::string::npos) return true;
  }
  return false;
}

/// No source reads these when it is given their folder.
bool is_a_result(const std::string& name) {
  static const Names kResults{"config.toml", "*.tum",       "map.*",
                              "faults.csv",  "report.html", "channels/*"};
  return matches_any(kResults, name);
}

}  // namespace

bool is_taken(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

bool is_within(const fs::path& path, const fs::path& folder) {
  std::error_code ignored;
  for (fs::path above = fs::weakly_canonical(fs::absolute(path), ignored);;
       above = above.parent_path()) {
    if (fs::equivalent(above, folder, ignored)) return true;
    if (!above.has_relative_path()) return false;
  }
}

fs::path unused_name(const fs::path& folder, const std::string& stem) {
  for (int number = 1;; ++number) {
    fs::path path = folder / fmt::format("{}-{}", stem, number);
    if (!is_taken(path)) return path;
  }
}

EarlierRun::EarlierRun(fs::path folder) : folder_(std::move(folder)) {
  if (is_file(folder_ / "format_version") && is_taken(folder_ / "runs")) {
    throw Mistakes({folder_.string() +
                    " holds a study or a training, which a run would spoil; give another --out"});
  }
  if (!is_file(folder_ / "summary.json")) return;
  const Json summary = Json::parse(std::ifstream(folder_ / "summary.json"), nullptr, false);
  if (!summary.contains("truebearing") || !summary.contains("format_version") ||
      !summary["format_version"].is_number()) {
    return;
  }
  if (summary["format_version"] > kRunFolderVersion) {
    throw Mistakes(
        {fmt::format("{} has format version {}, but this release reads only {}", folder_.string(),
                     summary["format_version"].dump(), kRunFolderVersion)});
  }
  const Json names = summary.value("files", Json());
  const Json hashes = summary.value("file_hashes", Json());
  exists_ = names.is_array() && summary.contains("plugins");
  if (!exists_) return;
  // Release 0.1.0 shows it only by the figures of its link.
  was_live_ = summary.contains("live") ? summary["live"] == true : summary.contains("link");
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (!names[i].is_string() || !stays_inside(names[i].get<std::string>())) continue;
    const bool is_hashed = hashes.is_array() && i < hashes.size() && hashes[i].is_string();
    hashes_[names[i]] = is_hashed ? hashes[i].get<std::string>() : "";
  }
}

bool EarlierRun::is_unchanged(const std::string& name) const {
  const fs::path path = folder_ / name;
  if (!is_file(path)) return false;
  const std::string& hash = hashes_.at(name);
  if (!hash.empty()) return hash_of(path) == hash;
  return name != "config.toml" || !has_a_comment(path);
}

Names EarlierRun::files() const {
  Names names;
  for (const auto& [name, hash] : hashes_) {
    if (is_unchanged(name)) names.push_back(name);
  }
  return names;
}

bool EarlierRun::holds(const fs::path& input) const {
  // A data set's folder may have the results beside its data, or in a folder of their own.
  const bool is_above = is_within(folder_, input);
  if (is_above && !is_within(input, folder_)) return false;
  return std::ranges::any_of(hashes_, [&](const auto& it) {
    const fs::path path = folder_ / it.first;
    return !(is_above && is_a_result(it.first)) && is_taken(path) && is_within(path, input);
  });
}

bool EarlierRun::is_a_data_set(const std::string& name) const {
  const auto first_inside = hashes_.lower_bound(name + '/');
  if (name == "channels" ||
      (first_inside != hashes_.end() && first_inside->first.starts_with(name + '/')))
    return false;
  std::error_code error;
  fs::recursive_directory_iterator entry(folder_ / name, error);
  while (!error && entry != end(entry) && !is_file(*entry)) entry.increment(error);
  return !error && entry != end(entry);
}

std::string EarlierRun::obstacle_to(const Names& names) const {
  for (const std::string& name : names) {
    const fs::path path = folder_ / name;
    for (fs::path above = fs::path(name).parent_path(); !above.empty();
         above = above.parent_path()) {
      std::error_code ignored;
      if (is_taken(folder_ / above) && !fs::is_directory(folder_ / above, ignored)) {
        return (folder_ / above).string() + " is in the way of a folder of that name";
      }
    }
    if (const fs::path top = *fs::path(name).begin(); top != name && is_a_data_set(top)) {
      return (folder_ / top).string() + " would be written into, and no earlier run made it";
    }
    if (!is_taken(path) || (exists_ && name == "summary.json")) continue;
    if (!hashes_.contains(name)) {
      return path.string() + " would be replaced, and no earlier run wrote it";
    }
    if (!is_unchanged(name)) {
      return path.string() + " would be replaced, and it has been changed since a run wrote it";
    }
  }
  return "";
}

}  // namespace tb::kernel
