#include <fmt/format.h>

#include "../common/models/height_models.hpp"
#include "airflow.hpp"

namespace tb::learned {
namespace {

constexpr Time kOldestPredictionNs = 1'000'000'000;

BaroNoise read_noise(Setup& setup) {
  BaroNoise noise = read_baro_noise(setup);
  noise.scale_sigma = setup.number("scale_noise", 0, between(0, 10),
                                   "One sigma of the correction's scale, which is then estimated");
  return noise;
}

/// The model steps at its own rate, whatever the barometer's. Each sample takes the latest
/// prediction. It has no `state`: a replay reuses the heights that it has published.
class LearnedBaro final : public Sensor {
 public:
  explicit LearnedBaro(Setup& setup)
      : predictor_(read_model(setup, Airflow::quantities(), {kHeightError}, 0)),
        airflow_(setup, predictor_ ? predictor_->model().rate_hz : 1,
                 [this](Time time_ns, const Airflow::Inputs& inputs) { predict(time_ns, inputs); }),
        model_(setup.name(), read_noise(setup)) {
    read(setup, &LearnedBaro::prepare, this);
    heights_ = measure(setup, "height", model_);
  }

 private:
  void predict(Time time_ns, const Airflow::Inputs& inputs) {
    const Prediction& it = predictor_->step(inputs);
    latest_ = {time_ns, 0, it.in_range ? it.mean[0] : kAbsent, std::sqrt(it.variance[0])};
    if (it.in_range || std::exchange(warned_, true)) return;
    warn(
        fmt::format("at {:.1f} s, {} is outside the model's training range; wherever an input is, "
                    "{} is used uncorrected, with a larger variance",
                    to_seconds(time_ns), it.stray, input()));
  }

  void prepare(const Baro& baro) {
    if (baro.pressure_pa <= 0) return;
    const double altitude_m = standard_altitude_m(baro.pressure_pa);
    if (std::isnan(first_altitude_m_)) first_altitude_m_ = altitude_m;
    Height height = latest_.time_ns > baro.time_ns - oldest_ns() ? latest_ : Height();
    height.time_ns = baro.time_ns;
    height.height_m = altitude_m - first_altitude_m_;
    ++samples_;
    if (height.is_corrected()) {
      height.height_m -= height.correction_m;
      ++corrected_;
    }
    heights_.publish(height);
  }

  [[nodiscard]] Time oldest_ns() const {
    return kOldestPredictionNs + from_seconds(1 / predictor_->model().rate_hz);
  }

  void finish() override {
    if (samples_ == 0) return;
    summarise("corrected_share", host()->instance, corrected_ / samples_);
    if (latest_.time_ns == kNever) warn("corrected nothing: the estimate never had a velocity");
  }

  std::unique_ptr<Predictor> predictor_;
  Airflow airflow_;
  BaroModel model_;
  Output<Height> heights_;
  Height latest_{kNever};
  double first_altitude_m_ = kAbsent;
  double samples_ = 0;
  double corrected_ = 0;
  bool warned_ = false;
};

}  // namespace
}  // namespace tb::learned

TB_PLUGIN(tb::learned::LearnedBaro, "learned_baro",
          "Height from a barometer, less the error at speed that a GRU, MLP or polynomial predicts")
