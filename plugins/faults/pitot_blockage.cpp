#include <air/density.hpp>
#include <optional>
#include <tb/airspeed.hpp>
#include <tb/fault.hpp>

namespace {

/// Ice, water or an insect closes the pitot tube. The sensor reads the pressure in the tube minus
/// the static pressure. With the drain hole open the former leaks away. With that closed too it is
/// trapped, and the reading rises in a climb and falls in a descent, like an altimeter's.
class PitotBlockage final : public tb::Fault {
 public:
  explicit PitotBlockage(tb::Setup& setup)
      : Fault(setup, {"airspeed0"}),
        drains_(setup.choice("drain", {"open", "blocked"},
                             "Open, the reading decays to zero; blocked, it follows the height") ==
                "open"),
        decay_s_(tb::draw(setup, "decay_time", {2}, tb::between(1e-3, 1e6, "s"),
                          "Time constant of the reading, with the drain open")),
        noise_pa_(setup.number("noise", 1, tb::between(0, 1e4, "Pa"),
                               "Of the pressure sensor, which still works")) {
    setup.subscribe({"static_pressure",
                     {"baro?"},
                     "The barometer; with none, a trapped reading stands still",
                     TB_READ_ONE | TB_READ_OPTIONAL},
                    &PitotBlockage::take_static, this);
    intercept(setup, tb::type_of<tb::Airspeed>(), drains_ ? "pitot_drained" : "pitot_trapped", 0);
  }

 private:
  struct Onset {
    double elapsed_s;
    double dynamic_pa;
    double static_pa;
  };

  void take_static(const tb::Baro& baro) { static_pa_ = baro.pressure_pa; }

  void spare(const tb::Message& message) override {
    onset_.reset();
    pass(message, message.data);
  }

  void corrupt(const tb::Message& message, double elapsed_s) override {
    auto& airspeed = copy_of<tb::Airspeed>(message);
    // The kernel drops such a sample, and it must not be the one that is trapped.
    if (!std::isfinite(airspeed.indicated_mps)) return pass(message, message.data);
    if (!onset_) {
      onset_ = {elapsed_s, tb::kSeaLevelDensityKgpm3 / 2 * std::pow(airspeed.indicated_mps, 2),
                tb::kAbsent};
    }
    if (std::isnan(onset_->static_pa)) onset_->static_pa = static_pa_;
    if (airspeed.indicated_mps > 1 && airspeed.true_mps > 0)
      true_per_indicated_ = airspeed.true_mps / airspeed.indicated_mps;

    const double reading_pa = std::max(0.0, dynamic_pa(elapsed_s) + random().normal(noise_pa_));
    airspeed.indicated_mps = std::sqrt(2 * reading_pa / tb::kSeaLevelDensityKgpm3);
    if (!std::isnan(airspeed.true_mps))
      airspeed.true_mps = true_per_indicated_ * airspeed.indicated_mps;
    pass(message, &airspeed);
  }

  [[nodiscard]] double dynamic_pa(double elapsed_s) const {
    // Pressure goes with the square of the speed, so it decays twice as fast.
    if (drains_)
      return onset_->dynamic_pa * std::exp(-2 * (elapsed_s - onset_->elapsed_s) / decay_s_);
    return onset_->dynamic_pa + (std::isnan(static_pa_) ? 0 : onset_->static_pa - static_pa_);
  }

  bool drains_;
  double decay_s_;
  double noise_pa_;
  double static_pa_ = tb::kAbsent;
  double true_per_indicated_ = 1;
  std::optional<Onset> onset_;
};

}  // namespace

TB_PLUGIN(PitotBlockage, "pitot_blockage", "A blocked pitot tube, with its drain open or blocked")
