#include <fmt/format.h>

#include <tb/tool.hpp>

#include "report.hpp"

namespace tb::tools {
namespace {

constexpr std::array kOptions{
    tb_option{"config", "CONFIG.toml", "What to train, or the name of a shipped model",
              TB_OPTION_REQUIRED},
    tb_option{"--set", "train.KEY=VALUE", "Overrides a key of [train]", TB_OPTION_REPEATS},
    tb_option{"--jobs", "N", "Flights at a time; by default, one for each processor", 0},
    tb_option{"--out", "DIR", "Folder for the results; by default, truebearing-model", 0},
    tb_option{"--data", "DIR", "Folder of the logs, whatever the config says", 0}};

/// Only what decides the model.
std::string command_of(const ToolCall& call) {
  Names words{"truebearing", "train", call.text("config")};
  for (const std::string option : {"--set", "--data"}) {
    for (const std::string& it : call.values.at(option)) words.insert(words.end(), {option, it});
  }
  return shell_text(words);
}

std::vector<SizeTrial> try_sizes(const Recipe& recipe, const Examples& examples) {
  std::vector<SizeTrial> trials;
  Progress progress(recipe.shares.size() * recipe.repeats);
  std::size_t done = 0;
  for (const double share : recipe.shares) {
    SizeTrial trial{share, std::vector<std::vector<double>>(examples.targets.size())};
    for (int repeat = 0; repeat < recipe.repeats; ++repeat) {
      Random random = Random(recipe.seed).branch(fmt::format("{} {}", share, repeat));
      const Flights block = block_of(examples.training, share, random);
      const auto outcomes = try_out(fit(recipe, examples, block, random).model, examples.scored());
      for (std::size_t i = 0; i < outcomes.size(); ++i)
        trial.rmse[i].push_back(rmse_of(outcomes[i]));
      progress.show(++done);
    }
    trials.push_back(std::move(trial));
  }
  return trials;
}

int train(const ToolCall& call) {
  const int jobs = call.number("--jobs", processors(), between(1, 10'000));
  const Recipe recipe = read_recipe(find_shipped(call.text("config"), call.configs, "models"),
                                    call.values.at("--set"));
  const Study study = read_training_flights(recipe.flights, call.text("--data"));
  const std::vector<Case> cases = plan(study, call.command, std::min(jobs, processors()));
  const fs::path given_out = call.text("--out", "truebearing-model");
  const fs::path out = fs::absolute(given_out);
  Folder folder(out, kTrainingFolderVersion, "training",
                {"model.tbm", "scores.json", "predictions.csv", "report.html"}, {"checkpoint"});

  Examples examples = gather(recipe, study, cases, call.command, out / "runs", jobs);
  Random random(recipe.seed);
  examples.training = block_of(examples.training, recipe.share, random);
  Fit result = fit(recipe, examples, examples.training, random, out / "checkpoint");
  result.model.command = command_of(call);
  folder.write("model.tbm", result.model.bytes());
  const std::string summary =
      write_report(folder, recipe.path.stem(), examples, result, try_sizes(recipe, examples));
  fmt::print("{}\nModel: {}\nReport: {}\n", summary, (given_out / "model.tbm").string(),
             (given_out / "report.html").string());
  return 0;
}

}  // namespace
}  // namespace tb::tools

TB_TOOL(tb::tools::train, tb::tools::kOptions, "train",
        "Train a model on logs or simulated flights")
