#include <tb/sensor.hpp>

#include "../common/models/height_models.hpp"

namespace {

class BaroSensor final : public tb::Sensor {
 public:
  explicit BaroSensor(tb::Setup& setup) : model_(setup.name(), tb::read_baro_noise(setup)) {
    read(setup, &BaroSensor::prepare, this);
    heights_ = measure(setup, "height", model_);
  }

 private:
  void prepare(const tb::Baro& baro) {
    if (baro.pressure_pa <= 0) return;
    const double altitude_m = tb::standard_altitude_m(baro.pressure_pa);
    if (std::isnan(first_altitude_m_)) first_altitude_m_ = altitude_m;
    heights_.publish({baro.time_ns, altitude_m - first_altitude_m_});
  }

  tb::BaroModel model_;
  tb::Output<tb::Height> heights_;
  double first_altitude_m_ = tb::kAbsent;
};

}  // namespace

TB_PLUGIN(BaroSensor, "baro", "Height from a barometer, with a wandering bias")
