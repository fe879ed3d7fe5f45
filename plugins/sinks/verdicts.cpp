#include <tb/sink.hpp>
#include <verdicts/judge.hpp>

namespace {

/// Puts each sensor's verdict into summary.json, from where the closing summary takes it too.
class Verdicts final : public tb::Sink {
 public:
  explicit Verdicts(tb::Setup& setup) : judge_(setup) {}

 private:
  void finish() override {
    for (const tb::verdicts::SensorVerdict& it : judge_.verdicts(faults())) {
      const auto say = [&](const char* key, const std::string& text) {
        if (text.empty()) return;
        tb::verdicts::sensors_extension(host())->summarise(host(), it.sensor.c_str(), key,
                                                           text.c_str());
      };
      say("verdict", it.verdict);
      say("reason", it.reason);
      say("quality", it.is_poor ? "poor" : "");
      say("tied_with", it.tied_with);
    }
  }

  tb::verdicts::Judge judge_;
};

}  // namespace

TB_PLUGIN(Verdicts, "verdicts", "Says of each sensor: healthy, failed, recovered or unchecked")
