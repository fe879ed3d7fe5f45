#pragma once

#include <optional>

#include "../common/plan.hpp"

namespace tb::tools {

inline constexpr int kStudyFolderVersion = 1;

/// One run, as a process on any machine needs it.
struct Job {
  /// Its folder. The name hashes all that decides the result, so a changed run gets a new one.
  fs::path out;
  Command command;
  std::string input_hash;  ///< Empty if the run hashes its samples.
};

/// A known fault, and what became of it.
struct Episode {
  std::string sensor;
  std::string kind;
  std::string outcome;
  std::string blamed;
  double size;
  double delay_s;
  double onset_s;
  double length_s;
  std::string injector;  ///< Empty for a label.
};

struct Result {
  std::string status = "crashed";
  std::string cause{};
  std::string input_hash{};
  std::map<std::string, double> scores{};
  std::vector<Episode> episodes{};
  double wall_s = kAbsent;
  double processor_s = kAbsent;
  double memory_mb = kAbsent;
  double data_s = kAbsent;

  [[nodiscard]] bool finished() const { return status == "ok" || status == "diverged"; }
  /// NaN if it does not apply.
  [[nodiscard]] double score(const std::string& name) const {
    return scores.contains(name) ? scores.at(name) : kAbsent;
  }
};

struct Run {
  const Case* of;
  int seed;
  std::size_t flight;  ///< Numbers the pairs of scenario and seed.
  /// Numbers what is independent: the logs, or else the seeds, whatever their scenario.
  std::size_t cluster;
  int run_seed;  ///< For a log, drawn from `seed` and its content.
  Job job{};
  Result result{};
  fs::path clean_out{};  ///< The folder of its twin with no fault, if it has one.

  [[nodiscard]] std::string variant() const;
  /// Those that make its twin's trajectory its truth, if that is wanted.
  [[nodiscard]] Names truth_arguments() const;
};

/// By scenario, then seed, then strategy.
std::vector<Run> runs_of(const Study& study, const std::vector<Case>& cases,
                         const fs::path& command, const fs::path& out);

/// Gives each run whose scenario has `limits` the score `within_limits`: 1 if it kept them all.
void score_limits(std::vector<Run>& runs);

/// Gives each run the score `harmed`, if the study has a baseline: 1 if it has no result or its
/// largest error is over 1.5 times the baseline's on the same flight plus 3 m.
void score_harm(const Study& study, std::vector<Run>& runs);

/// Written last, so that a run counts only if it has one.
fs::path record_path(const Job& job);
/// Empty if there is no whole record.
std::optional<Result> result_of(const Job& job);
bool is_finished(const Job& job);

/// Runs and records them.
void execute(const std::vector<Job>& jobs, int at_a_time);

/// The same as a Slurm job array, whose files go into `folder`. It waits for the end.
void execute_on_slurm(const std::vector<Job>& jobs, const fs::path& folder, int most_tasks,
                      int at_a_time, const Names& sbatch_arguments);
/// What each task of that array does.
void execute_slurm_task(const fs::path& list);

}  // namespace tb::tools
