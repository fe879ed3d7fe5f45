#include <python/script.hpp>
#include <tb/detector.hpp>

namespace {

class PythonDetector final : public tb::Detector {
 public:
  explicit PythonDetector(tb::Setup& setup) : script_(setup, "Detector") {
    script_.offer("report", [this](std::uint32_t subject, double statistic, double threshold,
                                   const std::string& kind, tb::Time onset_ns, tb::Axes axes,
                                   std::uint64_t suspects) {
      report(script_.channel(subject),
             {statistic, threshold, kind.c_str(), onset_ns, axes, suspects});
    });
    script_.construct();
    script_.subscribe();
  }

 private:
  void start() override { script_.start(); }
  void finish() override { script_.finish(); }
  void state(tb::Archive& archive) override { script_.state(archive); }

  tb::python::Script script_;
};

}  // namespace

TB_PLUGIN(PythonDetector, "python", "Runs a detector that is written in Python")
