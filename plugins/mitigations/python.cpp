#include <python/script.hpp>
#include <tb/mitigation.hpp>

namespace {

class PythonMitigation final : public tb::Mitigation {
 public:
  explicit PythonMitigation(tb::Setup& setup) : script_(setup, "Mitigation") {
    script_.offer("reject", [this](tb::Axes axes) { reject(axes); });
    script_.offer("anchor", [this](tb::Axes axes) { anchor(axes); });
    script_.offer("reset_estimate", [this](tb::Axes axes) { reset_estimate(axes); });
    script_.offer("deweight", [this](double noise_scale) { deweight(noise_scale); });
    script_.offer("rewind", [this](tb::Time from_ns, std::uint64_t sensors, tb::Axes axes) {
      rewind(from_ns, sensors, axes);
    });
    script_.offer("announce", [this](std::uint64_t sensors, const std::string& action) {
      announce(sensors, action.c_str());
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

TB_PLUGIN(PythonMitigation, "python", "Runs a mitigation that is written in Python")
