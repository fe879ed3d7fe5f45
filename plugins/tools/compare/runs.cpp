#include "runs.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

namespace tb::tools {
namespace {

using Json = nlohmann::json;

double number_of(const Json& value) { return value.is_number() ? value.get<double>() : kAbsent; }

/// Otherwise every log would get the same fault at the same time for a seed.
int run_seed_of(const Case& it, int seed) {
  if (it.logs_hash.empty()) return seed;
  const std::string hash = hash_text(fmt::format("{} {}", it.logs_hash, seed));
  return static_cast<int>(std::stoull(hash, nullptr, 16) % 1'000'000'000);
}

Job job_of(const Study& study, const Case& it, int seed, const fs::path& command,
           const fs::path& out) {
  // The fingerprint covers the case's own arguments, whose paths change with a move.
  Names added = quick_run(it, "", seed, "");
  added.resize(added.size() - it.arguments.size());
  if (it.needs_clean_truth()) added.emplace_back("against its twin");
  const Names identity{it.fingerprint,    it.scenario->name,    it.scenario->variant,
                       it.strategy->name, it.strategy->variant, std::to_string(seed),
                       join(added, " ")};
  const fs::path folder = out / "runs" / hash_text(join(identity, "\n"));
  Names words = quick_run(it, command, seed, folder);
  words.insert(
      words.end(),
      {"--set",
       "sink.score={file='injected.csv', alarm_file='alarms.csv', peak_file='peaks.csv'}"});
  if (it.world.empty()) {
    words.insert(words.end(), {"--set", "sink.input_hash={plugin='input_hash', channels=" +
                                            Json(it.channels).dump() + "}"});
  }
  return {folder,
          {words, study.folder, study.timeout_s},
          it.world.empty() ? "" : hash_text(it.world + std::to_string(seed))};
}

void record(const Job& job, const Ending& ending) {
  if (is_finished(job)) return;  // by a task of an earlier array
  Json json = {{"format_version", kStudyFolderVersion},
               {"status", ending.timed_out ? "timeout" : "crashed"},
               {"cause", ending.code != 0 ? ending.cause() : ""},
               {"input_hash", job.input_hash},
               {"wall_time", ending.wall_s},
               {"processor_time", ending.processor_s},
               {"memory_mb", ending.memory_mb},
               {"duration", nullptr},
               {"scores", Json::object()},
               {"injected", Json::array()}};
  const Json summary = Json::parse(read_text(job.out / "summary.json"), nullptr, false);
  if (ending.code == 0 && summary.contains("scores")) {
    json["scores"] = summary["scores"];
    json["scores"].erase("diverged");
    json["duration"] = summary["duration"];
    json["status"] = summary["scores"].value("diverged", 0.0) > 0 ? "diverged" : "ok";
    if (job.input_hash.empty()) {
      json["input_hash"] = replace_all(read_text(job.out / "input_hash.txt"), "\n", "");
    }
    Names heading;
    read_csv(job.out / "injected.csv", [&](const Names& cells) {
      if (heading.empty()) return void(heading = cells);
      Json& episode = json["injected"].emplace_back();
      for (std::size_t i = 0; i < cells.size() && i < heading.size(); ++i) {
        episode[heading[i]] = cells[i];
      }
    });
  }
  replace_file(record_path(job), json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n");
}

}  // namespace

std::string Run::variant() const {
  Names both{of->scenario->variant, of->strategy->variant};
  std::erase(both, "");
  return join(both, " ");
}

Names Run::truth_arguments() const {
  if (clean_out.empty() || !of->needs_clean_truth()) return {};
  return {"--input", "truth=" + (clean_out / "trajectory.tum").string(), "--set",
          "sink.score.align='none'"};
}

std::vector<Run> runs_of(const Study& study, const std::vector<Case>& cases,
                         const fs::path& command, const fs::path& out) {
  std::vector<Run> runs;
  std::size_t flight = 0;
  std::map<std::string, std::size_t> clusters;
  for (std::size_t first = 0; first < cases.size(); first += study.strategies.size()) {
    const auto rivals = std::span(cases).subspan(first, study.strategies.size());
    const Case& model =
        *std::ranges::min_element(rivals, {}, [](auto& it) { return !it.skipped.empty(); });
    const int own = cases[first].scenario->seeds;
    for (int i = 0; i < (own > 0 ? own : study.seeds); ++i, ++flight) {
      const int seed = cases[first].scenario->first_seed + i;
      const std::string key = model.flight_hash.empty() ? std::to_string(seed) : model.flight_hash;
      const std::size_t cluster = clusters.try_emplace(key, clusters.size()).first->second;
      for (const Case& it : rivals) {
        Run& run = runs.emplace_back(Run{&it, seed, flight, cluster, run_seed_of(model, seed)});
        if (it.skipped.empty()) {
          run.job = job_of(study, it, run.run_seed, command, out);
        } else {
          run.result = {"skipped", it.skipped};
        }
      }
    }
  }
  return runs;
}

void score_limits(std::vector<Run>& runs) {
  for (Run& run : runs) {
    const auto& limits = run.of->scenario->limits;
    if (limits.empty() || !run.of->skipped.empty()) continue;
    const auto keeps = [&](auto& limit) { return run.result.score(limit.first) <= limit.second; };
    run.result.scores["within_limits"] = std::ranges::all_of(limits, keeps) ? 1 : 0;
  }
}

void score_harm(const Study& study, std::vector<Run>& runs) {
  constexpr double kFactor = 1.5;
  constexpr double kSlackM = 3;
  std::map<std::size_t, double> limits_m;
  for (const Run& run : runs) {
    if (const double error_m = run.result.score("max_error");
        run.of->strategy->name == study.baseline && !std::isnan(error_m)) {
      limits_m[run.flight] = (kFactor * error_m) + kSlackM;
    }
  }
  for (Run& run : runs) {
    if (!run.of->skipped.empty() || run.of->scores_autopilot()) continue;
    if (run.of->strategy->name != study.baseline && limits_m.contains(run.flight))
      run.result.scores["harmed"] = run.result.score("max_error") <= limits_m[run.flight] ? 0 : 1;
  }
}

fs::path record_path(const Job& job) { return job.out.string() + ".json"; }

std::optional<Result> result_of(const Job& job) try {
  const Json json = Json::parse(read_text(record_path(job)));
  Result result{json.at("status"), json.at("cause"), json.at("input_hash")};
  for (const auto& [name, value] : json.at("scores").items()) {
    result.scores[name] = number_of(value);
  }
  for (const Json& it : json.at("injected")) {
    const auto number = [&](const char* key) { return to_number(it.value(key, "")); };
    result.episodes.push_back({it.at("sensor"), it.at("kind"), it.at("outcome"), it.at("blamed"),
                               number("size"), number("delay"), number("onset"), number("length"),
                               it.value("injector", "")});
  }
  result.wall_s = number_of(json.at("wall_time"));
  result.processor_s = number_of(json.at("processor_time"));
  result.memory_mb = number_of(json.at("memory_mb"));
  result.data_s = number_of(json.at("duration"));
  return result;
} catch (const Json::exception&) {
  return {};
}

bool is_finished(const Job& job) { return result_of(job).value_or(Result{}).finished(); }

void execute(const std::vector<Job>& jobs, int at_a_time) {
  std::vector<Command> commands;
  commands.reserve(jobs.size());
  for (const Job& job : jobs) commands.push_back(job.command);
  Progress progress(jobs.size());
  std::size_t done = 0;
  run_all(commands, at_a_time, [&](std::size_t i, const Ending& ending) {
    record(jobs[i], ending);
    progress.show(++done);
  });
}

}  // namespace tb::tools
