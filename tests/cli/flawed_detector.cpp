#include <csignal>
#include <tb/detector.hpp>
#include <thread>

namespace {

/// Has whichever flaw it is told to.
class Flawed final : public tb::Detector {
 public:
  explicit Flawed(tb::Setup& setup) : flaw_(setup.text("flaw", "", "Which")) {
    setup.subscribe("watch", &Flawed::test, this);
  }

 private:
  void test(const tb::Innovation& innovation) {
    static double calls = 0;
    if (flaw_ == "crash" || (flaw_ == "brittle" && std::isnan(innovation.residual[0])))
      std::raise(SIGSEGV);
    if (flaw_ == "hang" && innovation.time_ns > tb::from_seconds(1000))
      std::this_thread::sleep_for(std::chrono::hours(1));
    if (flaw_ == "exit") std::_Exit(0);
    report(innovation, {.statistic = flaw_ == "static" ? ++calls : ++count_, .threshold = 1e9});
  }

  void state(tb::Archive& archive) override {
    if (flaw_ != "forgetful") archive(count_);
  }

  std::string flaw_;
  double count_ = 0;
};

}  // namespace

TB_PLUGIN(Flawed, "flawed", "For testing the validator")
