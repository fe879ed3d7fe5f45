#include <gmock/gmock.h>

#include "models.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using learned::ModelFile;
using learned::Predictor;
using learned::Quantities;
using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

const Quantities kInputs{{"a", "m"}, {"b", "m"}, {"c", "m"}};
constexpr std::array kUsual{0.5, -1.0, 1.5};

TEST(ModelFile, ThePapersNetworkHasThePapersSize) {
  EXPECT_EQ((learned::Network{.layers = 3, .hidden = 128}.weight_count(11, 1)), 252'546);
}

TEST(ModelFile, ReadsBackWhatItWrote) {
  const Scratch scratch;
  ModelFile model = random_model({.layers = 2, .hidden = 5});
  model.command = "truebearing train 'a\tb'";
  const ModelFile read = ModelFile::load(scratch.write("it.tbm", model.bytes()));
  EXPECT_EQ(read.weights, model.weights);
  EXPECT_EQ(read.command, "truebearing train 'a b'");
  EXPECT_EQ(read.bytes(), model.bytes());
}

TEST(ModelFile, RefusesEveryCutAndEveryChangedByte) {
  const Scratch scratch;
  const std::string whole = random_model({.hidden = 2}).bytes();
  for (std::size_t i = 0; i < whole.size(); ++i) {
    std::string changed = whole;
    changed[i] ^= 0x10;
    for (const std::string& bytes : {whole.substr(0, i), changed}) {
      EXPECT_THAT([&] { ModelFile::load(scratch.write("it.tbm", bytes)); },
                  ThrowsMessage<BadInput>(HasSubstr("it.tbm ")))
          << i;
    }
  }
}

TEST(ModelFile, NamesWhatIsWrongUnderARightChecksum) {
  const Scratch scratch;
  const auto refusal = [&](const std::function<void(ModelFile&)>& spoil) {
    ModelFile model = random_model({});
    spoil(model);
    return [path = scratch.write("it.tbm", model.bytes())] { ModelFile::load(path); };
  };
  const auto says = [](const char* text) { return ThrowsMessage<BadInput>(HasSubstr(text)); };
  EXPECT_THAT(refusal([](ModelFile& it) { it.weights.pop_back(); }), says("does not fit"));
  EXPECT_THAT(refusal([](ModelFile& it) { it.weights[3] = NAN; }), says("not finite"));
  EXPECT_THAT(refusal([](ModelFile& it) { it.network.hidden = 99'999; }), says("1024 units"));
  EXPECT_THAT(refusal([](ModelFile& it) { it.inputs[0].scale = 0; }), says("for a number"));
  EXPECT_THAT(refusal([](ModelFile& it) { it.inputs[0].low = 3; }), says("range"));
  EXPECT_THAT([&] { ModelFile::load(scratch.write("it.tbm", "truebearing model\t2\nnew")); },
              says("format version 2"));
}

TEST(Predictor, RefusesAModelThatDoesNotFitThePlugin) {
  const Scratch scratch;
  const fs::path path = scratch.write("it.tbm", random_model({}).bytes());
  const auto says = [](const char* text) {
    return ThrowsMessage<BadInput>(AllOf(HasSubstr("it.tbm does not fit"), HasSubstr(text)));
  };
  EXPECT_THAT([&] { Predictor(path, {{"a", "m"}, {"b", "m"}}, {{"y", "s"}}, 10); }, says("'c'"));
  EXPECT_THAT([&] { Predictor(path, kInputs, {{"x", "s"}}, 10); }, says("does not predict 'x'"));
  EXPECT_THAT([&] { Predictor(path, kInputs, {{"y", "m"}}, 10); }, says("units"));
  EXPECT_THAT([&] { Predictor(path, kInputs, {{"y", "s"}}, 20); }, says("trained at 10.0 Hz"));
}

TEST(Predictor, FindsInputsAndOutputsByName) {
  const Scratch scratch;
  const ModelFile model = random_model({});
  Predictor plain(model);
  Predictor named(scratch.write("it.tbm", model.bytes()),
                  {{"c", "m"}, {"spare"}, {"a", "m"}, {"b", "m"}}, {{"z", "s"}}, 10);
  const learned::Prediction expected = plain.step(kUsual);
  const learned::Prediction& found = named.step(std::array{1.5, 99.0, 0.5, -1.0});
  EXPECT_THAT(found.mean, testing::ElementsAre(expected.mean[1]));
  EXPECT_THAT(found.variance, testing::ElementsAre(expected.variance[1]));
}

TEST(Predictor, FallsBackOutsideItsRangeAndRecovers) {
  Predictor predictor(random_model({}));
  const learned::Prediction usual = predictor.step(kUsual);
  ASSERT_TRUE(usual.in_range);
  for (const double stray : {2.5, -1e300, kAbsent}) {
    const learned::Prediction& it = predictor.step(std::array{0.5, stray, 1.5});
    EXPECT_FALSE(it.in_range);
    EXPECT_EQ(it.stray, "b");
    EXPECT_EQ(it.mean[0], 0);
    EXPECT_GT(it.variance[0], usual.variance[0]);
  }
  EXPECT_TRUE(std::isnormal(predictor.step(kUsual).mean[0]));
}

TEST(Predictor, GoesOnFromASavedState) {
  Predictor predictor(random_model({.layers = 2}));
  const double first = predictor.step(kUsual).mean[0];
  std::vector<std::byte> saved;
  Archive saving(saved);
  predictor.state(saving);
  const double second = predictor.step(kUsual).mean[0];
  EXPECT_NE(second, first);

  Archive restoring{std::span<const std::byte>(saved)};
  predictor.state(restoring);
  EXPECT_EQ(predictor.step(kUsual).mean[0], second);
  predictor.reset();
  EXPECT_EQ(predictor.step(kUsual).mean[0], first);
}

}  // namespace
}  // namespace tb::test
