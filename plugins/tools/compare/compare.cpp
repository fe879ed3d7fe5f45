#include <fmt/format.h>

#include <set>
#include <tb/tool.hpp>

#include "../common/folder.hpp"
#include "clean_runs.hpp"
#include "failure_modes.hpp"
#include "output.hpp"
#include "real_flights.hpp"

namespace tb::tools {
namespace {

constexpr std::array kOptions{
    tb_option{"study", "STUDY.toml", "The study, or the name of a shipped one", TB_OPTION_REQUIRED},
    tb_option{"--seeds", "N", "Seeds for each scenario, whatever the study says", 0},
    tb_option{"--jobs", "N", "Runs at a time; by default, one for each processor", 0},
    tb_option{"--out", "DIR", "Folder for the results; by default, truebearing-study", 0},
    tb_option{"--data", "DIR", "Folder of the logs, whatever the study says", 0},
    tb_option{"--labels", "FILE.csv", "The logs' known faults, whatever the study says", 0},
    tb_option{"--set", "KEY=VALUE", "Overrides a key of the study, or of every run's config",
              TB_OPTION_REPEATS},
    tb_option{"--add", "CONFIG.toml", "One more strategy, named for its file", TB_OPTION_REPEATS},
    tb_option{"--only", "NAME", "Leaves out the other strategies, or the other scenarios",
              TB_OPTION_REPEATS},
    tb_option{"--slurm", "", "Run as a Slurm job array, and wait for it", 0},
    tb_option{"--sbatch", "ARG", "Passed on, as in --sbatch=--time=30", TB_OPTION_REPEATS},
    tb_option{"--tasks", "N", "Most tasks in the array; by default, 1000", 0},
    tb_option{"--slurm-task", "", "What a task of the array is started with", 0}};

constexpr int kMostFailuresTold = 5;

void add_strategies(Study& study, const Names& files) {
  for (const fs::path file : files) {
    const std::string name = file.stem();
    const std::string origin = "--add " + file.string();
    if (std::ranges::count(study.strategies, name, &Part::name) > 0)
      throw BadInput(
          fmt::format("{}: the study has a strategy '{}'; rename the file", origin, name));
    const bool is_shipped = !file.has_parent_path() && !file.has_extension();
    study.strategies.push_back({name, origin, {is_shipped ? file : resolved(fs::absolute(file))}});
  }
}

void keep_only(Study& study, const Names& wanted) {
  std::set<std::string> known;
  const auto keep = [&](std::vector<Part>& parts, std::string Part::* name) {
    for (const Part& it : parts) known.insert(it.*name);
    const auto is_unwanted = [&](const Part& it) {
      return std::ranges::count(wanted, it.*name) == 0;
    };
    if (!std::ranges::all_of(parts, is_unwanted)) std::erase_if(parts, is_unwanted);
  };
  keep(study.strategies, &Part::name);
  keep(study.scenarios, &Part::family);
  for (const std::string& name : wanted) {
    if (known.contains(name)) continue;
    throw BadInput(fmt::format("--only {}: no such strategy or scenario{}", name,
                               suggestion(name, Names(known.begin(), known.end()))));
  }
  if (std::ranges::count(study.strategies, study.baseline, &Part::name) == 0) study.baseline = "";
}

Study study_from(const ToolCall& call) {
  const fs::path path = find_shipped(call.text("study"), call.configs, "studies");
  Study study =
      read_study(path, {call.text("--data"), call.text("--labels"), call.values.at("--set")});
  add_strategies(study, call.values.at("--add"));
  keep_only(study, call.values.at("--only"));
  study.seeds = call.number("--seeds", study.seeds, between(1, kMostRuns));
  double flights = 0;
  for (Part& scenario : study.scenarios) {
    if (call.has("--seeds") && !scenario.keeps_seeds) scenario.seeds = 0;
    flights += scenario.seeds > 0 ? scenario.seeds : study.seeds;
  }
  if (flights * static_cast<double>(study.strategies.size()) > kMostRuns) {
    throw BadInput(fmt::format("{}: a study has at most {} runs", path.string(), kMostRuns));
  }
  if (std::ranges::count(standard_scores(), study.rank_by) +
          std::ranges::count(study.scores, study.rank_by) ==
      0) {
    throw BadInput(fmt::format("{}: rank_by: '{}' is no standard score, and is not in `scores`{}",
                               path.string(), study.rank_by,
                               suggestion(study.rank_by, standard_scores())));
  }
  return study;
}

/// Each cause once. A labelled fault that goes unscored is always told.
void warn_of_skipped(const std::vector<Case>& cases) {
  std::set<std::string> causes;
  for (const Case& it : cases) {
    const std::string cause = it.skipped.substr(0, it.skipped.find('\n'));
    const bool loses_labels = it.scenario->has_labelled_fault();
    if (cause.empty() || !causes.insert(loses_labels ? it.scenario->name + cause : cause).second)
      continue;
    if (std::ssize(causes) > kMostFailuresTold && !loses_labels) continue;
    fmt::print(stderr, "warning: skipped scenario '{}'{}, strategy '{}': {}\n", it.scenario->name,
               loses_labels ? " and its labelled faults" : "", it.strategy->name, cause);
  }
  if (std::ssize(causes) > kMostFailuresTold)
    fmt::print(stderr, "warning: the report lists all that was skipped\n");
}

void warn_of_trouble(const Study& study, const std::vector<Run>& runs) {
  std::set<std::string> scores(study.scores.begin(), study.scores.end());
  for (const Part& scenario : study.scenarios) {
    for (const auto& [score, limit] : scenario.limits) scores.insert(score);
  }
  for (const std::string& score : scores) {
    if (std::ranges::none_of(runs, [&](auto& run) { return run.result.scores.contains(score); })) {
      fmt::print(stderr, "warning: no run has the score '{}'\n", score);
    }
  }
  int told = 0;
  const Run* first = nullptr;
  for (const Run& run : runs) {
    if (!run.of->skipped.empty()) continue;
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
  std::vector<Case> cases = plan(study, call.command, std::min(jobs, processors()));
  fit_to_logs(study, cases, call.command, std::min(jobs, processors()));
  const fs::path given_out = call.text("--out", "truebearing-study");
  const fs::path out = fs::absolute(given_out);
  Folder folder(out, kStudyFolderVersion, "study",
                {"results.csv", "timing.csv", "tables.md", "tables.tex", "report.html"});

  const auto perform = [&](std::vector<Job> due, const char* what) {
    const std::size_t all = due.size();
    std::erase_if(due, is_finished);
    for (const Job& job : due) fs::remove(record_path(job));
    fmt::print(stderr, "{} {}, of which {} were done before.\n", all, what, all - due.size());
    if (on_slurm) {
      execute_on_slurm(due, out / "slurm", tasks, call.has("--jobs") ? jobs : 0,
                       call.values.at("--sbatch"));
    } else {
      execute(due, jobs);
    }
  };
  warn_of_skipped(cases);
  std::vector<Run> runs = runs_of(study, cases, call.command, out);
  const std::vector<Job> clean = plan_clean_runs(study, runs, call.command, out);
  if (!clean.empty()) perform(clean, "twins with no fault");
  std::vector<Job> all;
  for (const Run& run : runs) {
    if (run.of->skipped.empty()) all.push_back(run.job);
  }
  perform(std::move(all), "runs");
  for (Run& run : runs) {
    if (!run.of->skipped.empty()) continue;
    run.result = result_of(run.job).value_or(Result{.cause = "its Slurm task left no result"});
  }

  score_limits(runs);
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
