#include <tb/detector.hpp>

#include "script_runner.hpp"

namespace tb::learned {
namespace {

class ScriptDetector final : public Detector {
 public:
  explicit ScriptDetector(Setup& setup)
      : runner_(setup, 1),
        threshold_(setup.number("threshold", 0.5, positive(), "It alarms on an output above this")),
        kind_(setup.text("kind", "learned", "What to call the fault")) {
    setup.subscribe({"watch", {"imu0"}, "One channel, whose sensor takes the blame", TB_READ_ONE},
                    nullptr,
                    {[this](const Message& message) { test(message); },
                     [this](const Channel& watched) { runner_.connect(watched); }});
  }

 private:
  void test(const Message& message) {
    const std::vector<double> output = runner_.step(message);
    if (output.empty()) return;
    const Evidence evidence{output[0], threshold_, kind_.c_str(), time_of(message)};
    if (carries<Innovation>(channel())) {
      report(payload<Innovation>(message), evidence);
    } else {
      report(channel(), evidence);
    }
  }

  void state(Archive& archive) override { archive(runner_); }

  void finish() override {
    if (const std::string text = runner_.complaint(); !text.empty()) warn(text);
  }

  ScriptRunner runner_;
  double threshold_;
  std::string kind_;
};

}  // namespace
}  // namespace tb::learned

TB_PLUGIN(tb::learned::ScriptDetector, "torchscript",
          "Takes its statistic from your own TorchScript model")
