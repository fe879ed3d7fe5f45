#include "report.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "../../common/page.hpp"
#include "training_assets.hpp"

namespace tb::tools {
namespace {

using Json = nlohmann::json;

constexpr std::size_t kMostPoints = 1500;
constexpr std::size_t kBins = 10;

std::string text_of(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

Json scores_of(const learned::Variable& output, const Outcomes& outcomes) {
  const auto squared = [](const Outcome& it) { return it.target * it.target; };
  return {{"name", output.quantity.name},
          {"unit", output.quantity.unit},
          {"uncorrected_rmse", std::sqrt(mean_over(outcomes, squared))},
          {"rmse", rmse_of(outcomes)},
          {"within_1_sigma", share_within(outcomes, 1)},
          {"within_3_sigma", share_within(outcomes, 3)},
          {"out_of_range", mean_over(outcomes, [](auto& it) { return it.in_range ? 0 : 1; })},
          {"correlation_time", output.correlation_s}};
}

Json charts_of(Outcomes outcomes) {
  Json json = {{"coverage", Json::array()}, {"spread", Json::array()}, {"trace", Json::array()}};
  if (outcomes.empty()) return json;
  for (int i = 0; i <= 16; ++i) {
    const double sigmas = i / 4.0;
    json["coverage"].push_back(
        {sigmas, share_within(outcomes, sigmas), std::erf(sigmas / std::sqrt(2))});
  }
  const Flight* shown = outcomes[0].flight;
  json["flight"] = shown->name;
  for (std::size_t i = 0; i < outcomes.size() && outcomes[i].flight == shown;
       i += 1 + (shown->size() / kMostPoints)) {
    const Outcome& it = outcomes[i];
    json["trace"].push_back({it.time_s - shown->times_s[0], it.target, it.mean, it.sigma});
  }
  std::ranges::sort(outcomes, {}, &Outcome::sigma);
  for (std::size_t i = 0; i < kBins && outcomes.size() >= kBins; ++i) {
    const Outcomes bin(outcomes.data() + (outcomes.size() * i / kBins),
                       outcomes.data() + (outcomes.size() * (i + 1) / kBins));
    json["spread"].push_back(
        {std::sqrt(mean_over(bin, [](auto& it) { return it.sigma * it.sigma; })), rmse_of(bin)});
  }
  return json;
}

Json sizes_of(const std::vector<SizeTrial>& trials, std::size_t output) {
  Json json = Json::array();
  for (const SizeTrial& trial : trials) {
    const auto count = static_cast<double>(trial.rmse[output].size());
    double mean = 0;
    double variance = 0;
    for (const double it : trial.rmse[output]) mean += it / count;
    for (const double it : trial.rmse[output]) variance += std::pow(it - mean, 2) / (count - 1);
    json.push_back({{"share", trial.share}, {"rmse", mean}, {"deviation", std::sqrt(variance)}});
  }
  return json;
}

Json names_of(const Flights& flights) {
  Json json = Json::array();
  for (const Flight& it : flights) json.push_back({{"name", it.name}, {"examples", it.size()}});
  return json;
}

std::string predictions_csv(const learned::ModelFile& model, const std::vector<Outcomes>& all) {
  std::string text = "flight,output,time,target,mean,sigma,in_range\n";
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (const Outcome& it : all[i]) {
      append_csv_text(text, it.flight->name);
      append_csv_text(text += ',', model.outputs[i].quantity.name);
      text += fmt::format(",{},{:.6g},{:.6g},{:.6g},{:d}\n", it.time_s, it.target, it.mean,
                          it.sigma, it.in_range);
    }
  }
  return text;
}

std::string summary_of(const Json& json) {
  const std::string part = json["scored_on"];
  std::string text = fmt::format("On the {} flights ({}), with the model of epoch {}:\n", part,
                                 json["flights"][part].size(), json["best_epoch"].get<int>());
  for (const Json& it : json["outputs"]) {
    const auto number = [](const Json& of, const char* key) { return of[key].get<double>(); };
    const std::string unit = it["unit"];
    text += fmt::format("  {}: RMSE {:.4g} {}, uncorrected {:.4g}; {:.1f}% within 3 sigma\n",
                        it["name"].get<std::string>(), number(it, "rmse"), unit,
                        number(it, "uncorrected_rmse"), 100 * number(it, "within_3_sigma"));
    for (const Json& size : it["sizes"]) {
      text += fmt::format("    from {:3.3g}% of the examples: {:.4g} ± {:.2g} {}\n",
                          100 * number(size, "share"), number(size, "rmse"),
                          number(size, "deviation"), unit);
    }
  }
  return text;
}

}  // namespace

std::string write_report(Folder& folder, const std::string& title, const Examples& examples,
                         const Fit& fit, const std::vector<SizeTrial>& trials) {
  const learned::ModelFile& model = fit.model;
  const std::vector<Outcomes> outcomes = try_out(model, examples.scored());
  Json json = {{"format_version", kTrainingFolderVersion},
               {"title", title},
               {"command", model.command},
               {"network", learned::Network::kNames.at(static_cast<int>(model.network.kind))},
               {"weights", model.weights.size()},
               {"rate", model.rate_hz},
               {"best_epoch", fit.best_epoch},
               {"scored_on", examples.test.empty() ? "validation" : "test"},
               {"epochs", Json::array()},
               {"flights",
                {{"training", names_of(examples.training)},
                 {"validation", names_of(examples.validation)},
                 {"test", names_of(examples.test)}}}};
  for (const Epoch& it : fit.epochs) {
    json["epochs"].push_back({{"training", it.training_loss}, {"validation", it.validation_loss}});
  }
  for (const auto& it : model.inputs) {
    json["inputs"].push_back({{"name", it.quantity.name},
                              {"unit", it.quantity.unit},
                              {"low", it.low},
                              {"high", it.high}});
  }
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    json["outputs"].push_back(scores_of(model.outputs[i], outcomes[i]));
    json["outputs"][i]["sizes"] = sizes_of(trials, i);
  }
  folder.write("scores.json", text_of(json, 1) + "\n");
  folder.write("predictions.csv", predictions_csv(model, outcomes));
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    json["outputs"][i].update(charts_of(outcomes[i]));
  // Nothing in the data may close its script element.
  folder.write("report.html", report::make_page(replace_all(text_of(json, -1), "<", "\\u003c"),
                                                report::assets::training_js));
  return summary_of(json);
}

}  // namespace tb::tools
