#include <nlohmann/json.hpp>
#include <set>

#include "../../common/page.hpp"
#include "failure_modes.hpp"
#include "output.hpp"
#include "study_assets.hpp"

namespace tb::tools {
namespace {

using Json = nlohmann::json;

Json interval_json(const Interval& it) { return {it.value, it.low, it.high}; }

Json contender_json(const Study& study, const Contender& contender) {
  Json json = {{"label", contender.label()},
               {"strategy", contender.strategy->name},
               {"score", interval_json(contender.pooled(study.rank_by))},
               {"detected", interval_json(contender.pooled("detected"))},
               {"alarms", interval_json(contender.pooled("false_alarms"))},
               {"rank", contender.rank},
               {"roc", contender.curves.roc},
               {"precisionRecall", contender.curves.precision_recall},
               {"faults", Json::array()}};
  for (const Run* run : contender.runs) {
    for (const Episode& it : run->result.episodes) {
      json["faults"].push_back({{"sensor", it.sensor},
                                {"kind", it.kind},
                                {"outcome", it.outcome},
                                {"blamed", it.blamed},
                                {"size", it.size},
                                {"delay", it.delay_s}});
    }
  }
  return json;
}

/// All but its seed.
std::string command_of(const Study& study, const Run& run) {
  if (!run.of->skipped.empty()) return "";
  Names words{run.job.command.words[0], "run"};
  words.insert(words.end(), run.of->arguments.begin(), run.of->arguments.end());
  std::ranges::copy(run.truth_arguments(), std::back_inserter(words));
  return "cd " + shell_text({study.folder}) + " && " + shell_text(words);
}

}  // namespace

std::string report_page(const Study& study, const std::vector<Run>& runs,
                        const std::vector<Contender>& ranking, const std::vector<Table>& tables) {
  Json json = {{"title", study.title},
               {"score", score_named(study.rank_by).heading},
               {"rankBy", study.rank_by},
               {"window", study.roc_window_s}};
  std::set<std::size_t> flights;
  for (const Run& run : runs) {
    if (run.of->skipped.empty()) flights.insert(run.flight);
  }
  json["flights"] = flights.size();
  for (const Contender& it : ranking) json["ranking"].push_back(contender_json(study, it));
  for (const Table& it : tables) {
    json["tables"].push_back(
        {{"title", it.title}, {"note", it.note}, {"rows", it.rows}, {"isDetail", it.is_detail}});
  }
  for (const auto& [depth, label] : fault_tree(ranking))
    json["faultTree"].push_back({depth, label});
  std::map<const Case*, std::size_t> cases;
  for (const Run& run : runs) {
    if (cases.try_emplace(run.of, cases.size()).second) {
      json["cases"].push_back({{"scenario", run.of->scenario->name},
                               {"strategy", run.of->strategy->name},
                               {"variant", run.variant()},
                               {"command", command_of(study, run)}});
    }
    json["runs"].push_back({cases[run.of], run.seed, run.result.status, run.result.cause,
                            run.result.score(study.rank_by), run.run_seed});
  }
  // Nothing in the data may close its script element.
  const std::string text = json.dump(-1, ' ', false, Json::error_handler_t::replace);
  return report::make_page(replace_all(text, "<", "\\u003c"), report::assets::study_js);
}

}  // namespace tb::tools
