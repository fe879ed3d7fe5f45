#include "clean_runs.hpp"

#include <fmt/format.h>

namespace tb::tools {
namespace {

bool has_detector(const Case& it) {
  return std::ranges::any_of(it.tables, [](auto& table) { return table.starts_with("detector."); });
}

/// Scenarios that differ only in their faults share their twins.
std::string flight_of(const Case& it) {
  std::string text = it.needs_clean_truth() ? "with its trajectory\n" : "";
  for (const auto& [key, value] : it.config) {
    if (!key.starts_with("fault.")) text += fmt::format("{}={}\n", key, value);
  }
  return hash_text(text);
}

Job clean_job(const Study& study, const Case& it, int seed, const fs::path& command,
              const fs::path& out) {
  const fs::path folder =
      out / "runs" /
      hash_text(fmt::format("{} clean {} {}", it.fingerprint, seed, it.needs_clean_truth()));
  Names words = quick_run(it, command, seed, folder);
  for (const std::string& name : it.faults())
    words.insert(words.end(), {"--set", "fault." + name + ".enabled=false"});
  words.insert(words.end(), {"--set", "sink.score.peak_file='peaks.csv'"});
  if (it.needs_clean_truth())
    words.insert(words.end(), {"--set", "sink.trajectory={enabled=true, file='trajectory.tum'}"});
  return {folder, {words, study.folder, study.timeout_s}, ""};
}

}  // namespace

std::vector<Job> plan_clean_runs(const Study& study, std::vector<Run>& runs,
                                 const fs::path& command, const fs::path& out) {
  std::map<const Case*, std::string> flights;  // empty if it needs no twin
  std::map<std::pair<std::string, int>, fs::path> folders;
  std::map<fs::path, Job> jobs;
  for (Run& run : runs) {
    const Case& it = *run.of;
    if (!flights.contains(&it)) {
      const bool is_wanted = it.needs_clean_truth() || (study.has_curves && has_detector(it));
      flights[&it] = is_wanted && it.skipped.empty() && !it.faults().empty() ? flight_of(it) : "";
    }
    if (flights[&it].empty()) continue;
    const int seed = it.logs_hash.empty() ? run.seed : 0;  // a log is one flight under every seed
    fs::path& folder = folders[{flights[&it], seed}];
    if (folder.empty()) {
      const Job job = clean_job(study, it, seed, command, out);
      jobs.emplace(folder = job.out, job);
      if (!fs::exists(folder / "summary.json")) fs::remove(record_path(job));
    }
    run.clean_out = folder;
    std::ranges::copy(run.truth_arguments(), std::back_inserter(run.job.command.words));
  }
  std::vector<Job> all;
  all.reserve(jobs.size());
  for (const auto& [folder, job] : jobs) all.push_back(job);
  return all;
}

}  // namespace tb::tools
