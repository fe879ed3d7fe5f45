#include <ATen/core/ivalue.h>
// In C++20, clang can read LibTorch's other headers only after that one.
#include <gmock/gmock.h>
#include <torch/csrc/jit/api/module.h>

#include <tb/bus.hpp>
#include <tb/samples.hpp>

#include "plugins/common/models/height_models.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class TorchScript : public testing::Test {
 protected:
  std::string save(const std::string& source) const {
    torch::jit::Module module("Mine");
    module.define(source);
    module.save(scratch / "mine.pt");
    return scratch / "mine.pt";
  }

  /// A barometer that reads 1000, 1001, ... at 10 Hz, and a range of 2 m from 0.15 s on.
  Rig rig(const std::string& table, const std::string& source) const {
    Rig it(table + "\nplugin = 'torchscript'\nmodel = '" + save(source) + "'");
    std::vector<Baro> samples;
    for (int i = 0; i < 5; ++i) samples.push_back({ms(100) * i, 1000.0 + i});
    it.feed("baro0", samples).feed<Distance>("range0", {{ms(150), 2}});
    return it;
  }

  static std::vector<double> pressures(Rig rig) {
    std::vector<double> all;
    rig.listen<Baro>("mine", [&](const Baro& it) { all.push_back(it.pressure_pa); }).run();
    return all;
  }

  const std::string sensor = "[sensor.mine]\ncorrect = 'pressure'\n";
  Scratch scratch;
};

TEST_F(TorchScript, CorrectsASensorOnceItsWindowIsFull) {
  EXPECT_THAT(pressures(rig(sensor + "inputs = ['pressure', 'range0.range']\nwindow = 2",
                            "def forward(self, x):\n"
                            "  return 10 * x[0, 1, 1] + x[0, 1, 0] - x[0, 0, 0]\n")),
              ElementsAre(1000, 1001, 1002, 1003 - 21, 1004 - 21));
}

TEST_F(TorchScript, CarriesARecurrentStateFromStepToStep) {
  EXPECT_THAT(pressures(rig(sensor + "inputs = 'pressure'",
                            "def forward(self, x, h: Optional[Tensor]):\n"
                            "  count = torch.ones(1) if h is None else h + 1\n"
                            "  return 2 * count, count\n")),
              ElementsAre(998, 997, 996, 995, 994));
}

TEST_F(TorchScript, LeavesASampleAloneForAnOutputThatIsNotFinite) {
  EXPECT_THAT(pressures(rig(sensor + "inputs = 'pressure'",
                            "def forward(self, x):\n  return 0 / (x - 1002)\n")),
              ElementsAre(1000, 1001, 1002, 1003, 1004));
}

TEST_F(TorchScript, FeedsAnOrdinarySensor) {
  Rig it =
      rig("sensor.baro0 = {plugin = 'baro', input = 'mine'}\n" + sensor + "inputs = 'pressure'",
          "def forward(self, x):\n  return x - 1000\n");
  const auto& heights = it.collect<Height>("baro0.height");
  it.run();
  ASSERT_EQ(heights.size(), 5);
  EXPECT_EQ(heights.back().height_m, heights.front().height_m);
}

TEST_F(TorchScript, RaisesAFaultAsADetector) {
  Rig it = rig("[detector.mine]\nwatch = 'baro0'\ninputs = 'pressure'\nthreshold = 1.5",
               "def forward(self, x):\n  return x - 1000\n");
  const auto& faults = it.collect<FaultEvent>("bus.faults");
  it.run();
  ASSERT_EQ(faults.size(), 1);
  EXPECT_EQ(faults[0].sensors.view(), "baro0");
  EXPECT_EQ(faults[0].onset_ns, ms(200));
}

TEST_F(TorchScript, BothPluginsAreValidWithAWindowAndAState) {
  const std::string model = save(
      "def forward(self, x, h: Optional[Tensor]):\n"
      "  y = x.mean() / 1e5 + (torch.zeros(1) if h is None else h / 2)\n"
      "  return y, y\n");
  for (const auto& [kind, own] : {std::pair<std::string, std::string>{"sensor", "correct=pressure"},
                                  {"detector", "watch=baro0"}}) {
    const Finished done = truebearing(
        {"validate", build_path("lib/truebearing/heavy/tb_" + kind + "_torchscript.so"),
         "--set=model=" + model, "--set=inputs=pressure", "--set=window=3", "--set=" + own});
    EXPECT_EQ(done.code, 0) << done.out;
    EXPECT_THAT(done.out, testing::ContainsRegex("ok +save and restore"));
  }
}

TEST_F(TorchScript, RefusesAModelThatDoesNotFitBeforeTheRun) {
  const std::string same = "def forward(self, x):\n  return x\n";
  EXPECT_THAT(rig(sensor + "inputs = 'pressure'\nwindow = 3", same).mistakes(),
              HasSubstr("mine.pt gives 3 numbers, but the config needs 1"));
  EXPECT_THAT(rig(sensor + "inputs = 'range0.rang'", same).mistakes(),
              HasSubstr("range0 has no number 'rang'; did you mean 'range'?"));
  EXPECT_THAT(rig(sensor + "inputs = 'pressure'", "def forward(self, x):\n  return x[0, 0, 4]\n")
                  .mistakes(),
              AllOf(HasSubstr("fails on a tensor of shape (1, 1, 1)"), HasSubstr("out of range")));
  Rig cut = rig(sensor + "inputs = 'pressure'", same);
  scratch.write("mine.pt", read_file(scratch / "mine.pt").substr(0, 300));
  EXPECT_THAT(cut.mistakes(), HasSubstr("mine.pt is no TorchScript module"));
}

}  // namespace
}  // namespace tb::test
