#include <fmt/format.h>

#include <tb/tool.hpp>

#include "../common/folder.hpp"
#include "failure_modes.hpp"
#include "output.hpp"

namespace tb::tools {
namespace {

constexpr std::array kOptions{
    tb_option{"study", "STUDY.toml", "The study, or the name of a shipped one", TB_OPTION_REQUIRED},
    tb_option{"--seeds", "N", "Seeds for each scenario, whatever the study says", 0},
    tb_option{"--jobs", "N", "Runs at a time; by default, one for each processor", 0},
    tb_option{"--out", "DIR", "Folder for the results; by default, truebearing-study", 0},
    tb_option{"--data", "DIR", "Folder of the logs, whatever the study says", 0},
    tb_option{"--slurm", "", "Run as a Slurm job array, and wait for it", 0},
    tb_option{"--sbatch", "ARG", "Passed on, as in --sbatch=--time=30", TB_OPTION_REPEATS},
    tb_option{"--tasks", "N", "Most tasks in the array; by default, 1000", 0},
    tb_option{"--slurm-task", "", "What a task of the array is started with", 0}};

constexpr int kMostFailuresTold = 5;

Study study_from(const ToolCall& call) {
  const fs::path path = find_shipped(call.text("study"), call.configs, "studies");
  Study study = read_study(path, call.text("--data"));
  study.seeds = call.number("--seeds", study.seeds, between(1, kMostRuns));
  double flights = 0;
  for (Part& scenario : study.scenarios) {
    if (call.has("--seeds")) scenario.seeds = 0;
    flights += scenario.seeds > 0 ? scenario.seeds : study.seeds;
  }
  if (flights * static_cast<double>(study.strategies.size()) > kMostRuns) {
    throw BadInput(fmt::format("{}: a study has at most {} runs", path.string(), kMostRuns));
  }
  if (std::ranges::count(kScoreColumns, study.rank_by) +
          std::ranges::count(study.scores, study.rank_by) ==
      0) {
    throw BadInput(fmt::format("{}: rank_by: '{}' is no standard score, and is not in `scores`{}",
                               path.string(), study.rank_by,
                               suggestion(study.rank_by, kScoreColumns)));
  }
  return study;
}

void warn_of_trouble(const Study& study, const std::vector<Run>& runs) {
  for (const std::string& score : study.scores) {
    if (std::ranges::none_of(runs, [&](auto& run) { return run.result.scores.contains(score); })) {
      fmt::print(stderr, "warning: no run has the score '{}'\n", score);
    }
  }
  int told = 0;
  const Run* first = nullptr;
  for (const Run& run : runs) {
    std::string trouble = run.result.finished() ? "" : run.result.status + ": " + run.result.cause;
    if (run.result.finished() && (first == nullptr || first->flight != run.flight)) first = &run;
    if (run.result.finished() && run.result.input_hash != first->result.input_hash) {
      trouble = "its input differs from that of '" + first->of->strategy->name + "'";
    }
    if (trouble.empty() || ++told > kMostFailuresTold) continue;
    fmt::print(stderr, "warning: scenario '{}', seed {}, strategy '{}': {}\n",
               run.of->scenario->name, run.seed, run.of->strategy->name, trouble);
  }
  if (told > kMostFailuresTold) {
    fmt::print(stderr, "warning: and {} more; see results.csv\n", told - kMostFailuresTold);
  }
}

int compare(const ToolCall& call) {
  if (call.has("--slurm-task")) {
    execute_slurm_task(call.text("study"));
    return 0;
  }
  const int jobs = call.number("--jobs", processors(), between(1, 10'000));
  const int tasks = call.number("--tasks", 1000, between(1, kMostRuns));
  const bool on_slurm = call.has("--slurm");
  if (!on_slurm && (call.has("--sbatch") || call.has("--tasks"))) {
    throw BadInput("--sbatch and --tasks go with --slurm");
  }
  const Study study = study_from(call);
  const std::vector<Case> cases = plan(study, call.command, std::min(jobs, processors()));
  const fs::path given_out = call.text("--out", "truebearing-study");
  const fs::path out = fs::absolute(given_out);
  Folder folder(out, kStudyFolderVersion, "study",
                {"results.csv", "timing.csv", "tables.md", "tables.tex", "report.html"});

  std::vector<Run> runs = runs_of(study, cases, call.command, out);
  std::vector<Job> due;
  for (const Run& run : runs) {
    if (is_finished(run.job)) continue;
    fs::remove(record_path(run.job));
    due.push_back(run.job);
  }
  fmt::print(stderr, "{} runs, of which {} were done before.\n", runs.size(),
             runs.size() - due.size());
  if (on_slurm) {
    execute_on_slurm(due, out / "slurm", tasks, call.has("--jobs") ? jobs : 0,
                     call.values.at("--sbatch"));
  } else {
    execute(due, jobs);
  }
  for (Run& run : runs) {
    run.result = result_of(run.job).value_or(Result{.cause = "its Slurm task left no result"});
  }

  score_harm(study, runs);
  const std::vector<Contender> ranking = rank(study, runs);
  std::vector<Table> tables = tables_of(study, ranking);
  std::ranges::copy(failure_tables(ranking), std::back_inserter(tables));
  folder.write("timing.csv", timing_csv(runs));
  folder.write("tables.md", as_markdown(tables));
  folder.write("tables.tex", as_latex(tables));
  folder.write("report.html", report_page(study, runs, ranking, tables));
  folder.write("results.csv", results_csv(runs));
  warn_of_trouble(study, runs);
  fmt::print("{}\nReport: {}\n", as_terminal_text(tables), (given_out / "report.html").string());
  return 0;
}

}  // namespace
}  // namespace tb::tools

TB_TOOL(tb::tools::compare, tb::tools::kOptions, "compare",
        "Run a study, which compares strategies on identical data")
