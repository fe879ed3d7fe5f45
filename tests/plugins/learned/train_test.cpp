#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <set>

#include "models.hpp"
#include "plugins/tools/common/processes.hpp"
#include "plugins/tools/train/learner.hpp"
#include "plugins/tools/train/recipe.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using Kind = learned::Network::Kind;
using testing::AllOf;
using testing::HasSubstr;

TEST(Learner, EigenGivesLibTorchsOutput) {
  constexpr int kSteps = 200;
  for (const learned::Network& network : {learned::Network{Kind::kGru, 3, 128},
                                          {Kind::kGru, 1, 7},
                                          {Kind::kMlp, 2, 33},
                                          {Kind::kPolynomial, 3, 1}}) {
    learned::ModelFile model = random_model(network);
    for (float& weight : model.weights) weight /= 2;  // or the large one is chaotic
    Random random(2);
    tools::Batch batch{.steps = kSteps, .lanes = 1, .continues = {0}};
    for (int i = 0; i < 3 * kSteps; ++i)
      batch.inputs.push_back(static_cast<float>(random.uniform(-2, 2)));
    const std::vector<float> expected = tools::Learner(network, 3, 2).predict(batch, model.weights);
    learned::Predictor predictor(model);
    for (std::size_t i = 0; i < kSteps; ++i) {
      const float* x = &batch.inputs[3 * i];
      const learned::Prediction& it = predictor.step(std::array<double, 3>{x[0], x[1], x[2]});
      for (std::size_t j = 0; j < 2; ++j) {
        ASSERT_NEAR(it.mean[j], expected[(4 * i) + j], 2e-5);
        ASSERT_NEAR(std::log(it.variance[j]), expected[(4 * i) + 2 + j], 2e-5);
      }
    }
  }
}

// With a constant input, the best answer is the targets' own mean and variance. The focal factor
// weights large errors more, and so widens the variance.
TEST(Learner, FindsTheVarianceAndTheFocalLossWidensIt) {
  const auto learn = [](double focal_gamma) {
    const learned::Network network{Kind::kPolynomial, 1, 1};
    tools::Batch batch{1, 2000, std::vector<float>(2000)};
    Random random(3);
    for (int i = 0; i < batch.lanes; ++i)
      batch.targets.push_back(static_cast<float>(1 + random.normal(0.5)));
    batch.targets[0] = NAN;
    tools::Learner learner(network, 1, 1);
    tools::Optimiser optimiser{std::vector<float>(4)};
    for (int i = 0; i < 400; ++i) learner.learn(batch, {0.02, 0, focal_gamma}, optimiser);
    const std::vector<float> y = learner.predict(batch, optimiser.weights);
    return std::pair(y[0], std::exp(y[1] / 2));
  };
  EXPECT_THAT(learn(0), testing::Pair(testing::FloatNear(1, 0.03), testing::FloatNear(0.5, 0.03)));
  EXPECT_GT(learn(1).second, 0.6);
}

TEST(Recipe, TheFocalExponentRisesOverThePapersThreeEpochs) {
  const tools::Recipe recipe{};
  for (const auto& [epoch, gamma] : {std::pair{0.0, 0.0}, {1.5, 0.5}, {3.0, 1.0}, {9.0, 1.0}}) {
    EXPECT_EQ(recipe.focal_gamma_at(epoch), gamma);
  }
}

class Train : public testing::Test {
 protected:
  Names words(const std::string& out, const Names& settings) const {
    Names all{"train", config, "--out", scratch / out, "--jobs", "1"};
    for (const std::string& it : settings) all.insert(all.end(), {"--set", "train." + it});
    return all;
  }
  Finished train(const std::string& out, const Names& settings = {}) const {
    return truebearing(words(out, settings));
  }
  nlohmann::json scores(const std::string& out) const {
    return nlohmann::json::parse(read_file(scratch / out / "scores.json"));
  }

  Scratch scratch;
  fs::path config = scratch.write("it.toml", R"(seeds = 6
configs = "sim_fast_quadrotor"
source.sim = { fly_on = "truth", duration = 30, mismatch = 0, mission = { height = 3, speed = 25 }, gnss0 = { vertical_error = 0.1 } }
estimator.main.plugin = "eskf"
sink.examples.plugin = "baro_examples"
[scenario.roam]
[train]
inputs = ["pitch", "velocity_*"]
targets = "height_error"
hidden = 8
sequence = 10
batch = 8
learning_rate = 0.01
)");
};

TEST_F(Train, LearnsFromSomeFlightsAndIsScoredOnOthers) {
  const Finished done = train("out");
  ASSERT_EQ(done.code, 0) << done.errors;
  const nlohmann::json json = scores("out");
  std::set<std::string> flights;
  for (const auto& [part, count] : {std::pair{"training", 4}, {"validation", 1}, {"test", 1}}) {
    EXPECT_EQ(json["flights"][part].size(), count);
    for (const auto& it : json["flights"][part]) flights.insert(it["name"]);
  }
  EXPECT_EQ(flights.size(), 6);
  const auto& output = json["outputs"][0];
  EXPECT_LT(output["rmse"], 0.5 * output["uncorrected_rmse"].get<double>());

  const auto model = learned::ModelFile::load(scratch / "out/model.tbm");
  EXPECT_EQ(model.rate_hz, 10);
  EXPECT_EQ(model.inputs.size(), 7);
  EXPECT_EQ(model.command, "truebearing train " + config.string());
  EXPECT_THAT(read_file(scratch / "out/report.html"), HasSubstr("\"coverage\""));
}

TEST_F(Train, HoldsOutTheNamedPieceOfEachFlight) {
  ASSERT_EQ(train("out", {"pieces=2", "test=*piece=2", "epochs=1"}).code, 0);
  const nlohmann::json test = scores("out")["flights"]["test"];
  EXPECT_EQ(test.size(), 6);
  for (const auto& it : test) EXPECT_THAT(it["name"].get<std::string>(), HasSubstr("piece=2"));
}

TEST_F(Train, StopsEarlyAndSweepsTheTrainingSize) {
  const Finished done = train("out", {"network=polynomial", "degree=1", "epochs=500", "patience=2",
                                      "shares=[0.02, 0.9]", "repeats=3"});
  ASSERT_EQ(done.code, 0) << done.errors;
  const nlohmann::json json = scores("out");
  EXPECT_EQ(json["epochs"].size(), json["best_epoch"].get<int>() + 2);
  const auto& sizes = json["outputs"][0]["sizes"];
  EXPECT_GT(sizes[0]["rmse"], sizes[1]["rmse"]);
}

TEST_F(Train, GoesOnAfterAKillToTheSameModel) {
  const Names settings{"epochs=60", "patience=60"};
  const std::string on_terminal = tools::shell_text({build_path("bin/truebearing")}) + " " +
                                  tools::shell_text(words("whole", settings));
  EXPECT_THAT(execute({"script", "-qec", on_terminal, "/dev/null"}).out,
              testing::ContainsRegex("\\[#+ *\\] epoch [0-9]+ of 60"));

  Names killing{
      "sh", "-c",
      R"("$@" & until [ -f "$0" ] || ! kill -0 $!; do sleep 0.01; done; kill -9 $!; wait)",
      scratch / "cut/checkpoint", build_path("bin/truebearing")};
  for (const std::string& word : words("cut", settings)) killing.push_back(word);
  execute(killing);
  ASSERT_FALSE(fs::exists(scratch / "cut/model.tbm"));

  EXPECT_THAT(train("cut", settings).errors,
              AllOf(HasSubstr("6 were done before"), HasSubstr("Going on after epoch")));
  EXPECT_EQ(read_file(scratch / "cut/model.tbm"), read_file(scratch / "whole/model.tbm"));
  EXPECT_THAT(train("cut", {"epochs=2"}).errors, testing::Not(HasSubstr("Going on")));
}

TEST_F(Train, NamesEveryMistake) {
  const Finished wrong = train("out", {"network=lstm", "epoch=3", "hidden=0.5"});
  EXPECT_EQ(wrong.code, 2);
  EXPECT_THAT(wrong.errors, AllOf(HasSubstr("unknown network 'lstm'"), HasSubstr("mean 'epochs'"),
                                  HasSubstr("train.hidden: expected a whole number")));
  EXPECT_FALSE(fs::exists(scratch / "out"));
  EXPECT_THAT(train("out", {"inputs=pich"}).errors, HasSubstr("no column 'pich'; did you mean"));
  EXPECT_THAT(train("out", {"epochs=1"}).errors, HasSubstr("1 were done before"));
  EXPECT_THAT(train("out", {"inputs=*"}).errors, HasSubstr("'height_error' is named twice"));
  EXPECT_THAT(train("out", {"test=roam"}).errors, HasSubstr("too few flights"));
  EXPECT_THAT(train("out", {"test=['*seed=1', '*sede=2']"}).errors, HasSubstr("matches '*sede=2'"));
}

TEST_F(Train, ChecksAllOfAFileWhoseFlightsAreElsewhere) {
  const auto refusal = [this](const std::string& top, const std::string& flights) {
    config = scratch.write(
        "own.toml",
        top + "\n[train]\ninputs = 'pitch'\ntargets = 'height_error'\nflights = '" + flights + "'");
    return train("out").errors;
  };
  EXPECT_THAT(refusal("epochs = 3", "it.toml"),
              HasSubstr("own.toml:1: epochs: belongs in [train]"));
  EXPECT_THAT(refusal("format_version = 2", "it.toml"), HasSubstr("reads only 1"));
  EXPECT_THAT(refusal("", "lost.toml"), HasSubstr("own.toml:5: train.flights: there is no"));
}

// A recording of a simulated flight stands in for a user's logs.
TEST_F(Train, LearnsFromAFolderOfLogs) {
  fs::create_directory(scratch / "logs");
  for (const std::string seed : {"1", "2", "3", "4", "5", "6"}) {
    ASSERT_EQ(truebearing({"run", "sim_fast_quadrotor", "--seed", seed, "--out", scratch / "run",
                           "--set=source.sim.fly_on=truth", "--set=source.sim.duration=60",
                           "--set=source.sim.mission.height=3", "--set=estimator.main.plugin=eskf",
                           "--set=sink.report.enabled=false", "--set=sink.log.plugin=mcap"})
                  .code,
              0);
    for (const fs::path& file : fs::directory_iterator(scratch / "run")) {
      if (file.extension() == ".mcap") fs::copy(file, scratch / "logs" / (seed + ".mcap"));
    }
  }
  const Finished done = truebearing({"train", "baro_logs", "--data", scratch / "logs", "--out",
                                     scratch / "out", "--jobs=1", "--set=train.epochs=10"});
  ASSERT_EQ(done.code, 0) << done.errors;
  const nlohmann::json json = scores("out");
  EXPECT_THAT(json["flights"]["test"][0]["name"].get<std::string>(), HasSubstr(".mcap"));
  EXPECT_LT(json["outputs"][0]["rmse"], json["outputs"][0]["uncorrected_rmse"]);
}

}  // namespace
}  // namespace tb::test
