#include "unused.hpp"

#include <fmt/format.h>

#include <set>

namespace tb::log {
namespace {

struct Kind {
  std::string family;
  Names words;
};

/// The first that fits counts, so `imu/mag` is a compass and `diff_pressure` no barometer.
const std::vector<Kind> kKinds{
    {"airspeed", {"airspeed", "arsp", "pitot", "diff", "differential"}},
    {"baro", {"baro", "barometer", "pressure", "fluidpressure", "air"}},
    {"mag", {"mag", "magnetic", "magnetometer", "magneticfield"}},
    {"gnss", {"gps", "gnss", "navsatfix", "navpvt", "gpsraw", "gpsfix", "sensorgps"}},
    {"range", {"range", "rangefinder", "rfnd", "sonar", "distance"}},
    {"flow", {"flow", "opticalflow", "opticalflowrad"}},
    {"vio", {"vio", "visual", "vision", "visp", "viso", "mocap"}},
    {"scan", {"laserscan", "pointcloud"}},
    {"imu", {"imu", "gyro", "gyr", "accel", "acc", "combined", "sensorcombined"}}};

/// Words of topics that are about a sensor, and hold none of its samples.
const Names kAsides{"status",      "state",     "estimator", "ekf",      "bias",        "cal",
                    "autocal",     "fft",       "setpoint",  "origin",   "drift",       "request",
                    "wind",        "dump",      "inject",    "info",     "temperature", "target",
                    "cmd",         "config",    "rtcm",      "obstacle", "diagnostics", "preflight",
                    "groundtruth", "parameter", "time"};

/// Its runs of letters, in lower case.
std::set<std::string> words_of(const std::string& text) {
  std::set<std::string> words;
  std::string word;
  for (const unsigned char letter : text + ' ') {
    if (std::isalpha(letter) != 0) {
      word += static_cast<char>(std::tolower(letter));
    } else {
      words.insert(std::exchange(word, ""));
    }
  }
  return words;
}

/// Empty if it looks like no sensor.
std::string family_by_looks(const std::string& topic, const Tally& tally) {
  const auto words = words_of(topic + ' ' + tally.type.substr(tally.type.rfind('/') + 1));
  const auto has = [&](const std::string& word) { return words.contains(word); };
  if (std::ranges::any_of(kAsides, has)) return "";
  const auto kind = std::ranges::find_if(
      kKinds, [&](const Kind& it) { return std::ranges::any_of(it.words, has); });
  return kind == kKinds.end() ? "" : kind->family;
}

bool lacks_stamps(const Tally& tally) {
  return tally.last_ns <= 0 || (tally.count > 10 && tally.first_ns == tally.last_ns);
}

/// What became of one topic's streams.
struct Fate {
  std::string family;
  bool has_samples = false;
  bool is_used = false;
};

std::string cause_of(const Tally& tally, const Fate& fate, const std::string& family,
                     const std::string& source) {
  if (fate.has_samples) {
    return fmt::format("it is not used unless source.{}.topics names it", source);
  }
  if (lacks_stamps(tally)) return "its records have no time stamps";
  if (!fate.family.empty()) return "none of its records has a reading that can be used";
  if (tally.type.find('/') != std::string::npos) return "its type, " + tally.type + ", is not read";
  return "its fields give no " + family + " samples";
}

}  // namespace

void warn_of_unused(Contents& contents, const std::vector<std::uint64_t>& counts,
                    const std::map<std::string, std::string>& chosen, const std::string& source) {
  constexpr std::size_t kMostNamed = 3;
  Names channels;
  for (const auto& [channel, topic] : chosen) channels.push_back(channel);
  std::map<std::string, Fate> fates;
  for (const Stream& stream : contents.streams) {
    if (stream.role.is_status) continue;
    Fate& fate = fates[stream.role.topic];
    fate.is_used |= stream.channel != nullptr;
    fates[stream.partner].is_used = true;
    if (stream.channel != nullptr) channels.emplace_back(stream.channel->name);
    if (stream.role.family == Role::kRecord) continue;
    fate.family = stream.role.family;
    fate.has_samples |= counts[stream.index] > 0;
  }

  std::map<std::string, Names> unused;
  for (const auto& [topic, tally] : contents.topics) {
    const Fate& fate = fates[topic];
    const bool is_known = std::ranges::count(kKinds, fate.family, &Kind::family) > 0;
    std::string family = fate.family.empty() ? family_by_looks(topic, tally) : "";
    if (is_known && !(fate.has_samples && family_by_looks(topic, tally).empty()))
      family = fate.family;
    if (family.empty() || tally.count == 0) continue;
    // Records with no stamp of their own may have borrowed one.
    if (fate.is_used && (tally.last_ns == kNever || !lacks_stamps(tally))) continue;
    const auto is_of_family = [&](const std::string& it) { return it.starts_with(family); };
    if (fate.is_used) {
      contents.caution(fmt::format("{}: the records of {} have no time stamps, or all the same one",
                                   contents.path.string(), topic));
    } else if (std::ranges::any_of(channels, is_of_family)) {
      continue;  // logs hold most sensors in several forms
    } else if (unused[family].size() < kMostNamed) {
      unused[family].push_back(topic + " (" + cause_of(tally, fate, family, source) + ")");
    }
    if (family == "imu" && lacks_stamps(tally)) contents.figures["imu_without_stamps"] = 1;
  }
  for (const auto& [family, topics] : unused) {
    contents.caution(fmt::format("{}: no {} channel comes of {}", contents.path.string(), family,
                                 join(topics, " or ")));
  }
}

}  // namespace tb::log
