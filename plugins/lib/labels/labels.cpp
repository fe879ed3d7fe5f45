#include <fmt/format.h>

#include <labels/labels.hpp>

namespace tb::labels {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostSensors = 64;

/// A table may be for a whole folder, of which this run has one log.
bool exists_near(const Label& label, const fs::path& table, Names paths) {
  paths.push_back(table);
  return label.has_wildcard() || std::ranges::any_of(paths, [&](const fs::path& path) {
           std::error_code ignored;
           return fs::exists(path.parent_path() / label.log, ignored);
         });
}

}  // namespace

bool Label::is_fault() const { return kind != "ignore" && kind != "ground" && kind != "doubtful"; }

bool Label::is_of_log(std::span<const std::string> paths) const {
  return std::ranges::any_of(paths, [&](std::string path) {
    while (path.ends_with('/')) path.pop_back();
    return matches(log, path) || matches("*/" + log, path);
  });
}

bool Label::is_of_sensor(std::string_view name) const {
  std::string lower(name);
  for (char& letter : lower) letter = static_cast<char>(std::tolower(letter));
  return sensor.empty() || matches(sensor, lower) ||
         sensor == lower.substr(0, lower.find_last_not_of("0123456789") + 1);
}

std::string Label::sensor_mistake(const Names& sensors) const {
  if (std::ranges::any_of(sensors, [&](const std::string& it) { return is_of_sensor(it); }))
    return "";
  return fmt::format("{}: {} has no sensor '{}'{}", place, log, sensor,
                     suggestion(sensor, sensors));
}

Names sensor_names(const tb_host* host) {
  Names names;
  while (names.size() < kMostSensors) {
    std::string name = host->sensor_names(host, std::uint64_t{1} << names.size());
    if (name.empty()) break;
    names.push_back(std::move(name));
  }
  return names;
}

RunLabels::RunLabels(Setup& setup)
    : host_(setup.host()),
      file_(setup.path("labels", "A table of known faults, as `--labels` gives it", false)),
      logs_(setup.texts("logs", {}, "The paths by which `labels` may name this flight")),
      checks_(setup.flag("check_labels", true, "Refuse a label that fits no log or sensor")) {
  if (file_.empty()) return;
  if (logs_.empty()) setup.refuse("labels", "labels are for logs, and this run has none");
  for (const Label& it : read_labels(file_)) (it.is_of_log(logs_) ? own_ : others_).push_back(it);
}

std::uint64_t RunLabels::sensors_of(const Label& label) const {
  const Names names = sensor_names(host_);
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (label.is_of_sensor(names[i])) bits |= std::uint64_t{1} << i;
  }
  return bits;
}

std::string RunLabels::check() const {
  if (!checks_) return "";
  for (const Label& it : own_) {
    const std::string mistake = it.sensor_mistake(sensor_names(host_));
    if (!mistake.empty() && !it.has_wildcard()) throw BadInput(mistake);
  }
  for (const Label& it : others_) {
    if (exists_near(it, file_, logs_)) continue;
    std::string mistake =
        fmt::format("{}: '{}' is neither this run's log, {}, nor a file beside it", it.place,
                    it.log, fs::path(logs_[0]).filename().string());
    if (std::ranges::all_of(own_, &Label::has_wildcard)) throw BadInput(mistake);
    return mistake;
  }
  return "";
}

}  // namespace tb::labels
