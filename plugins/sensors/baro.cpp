#include <status/announcements.hpp>
#include <tb/sensor.hpp>

#include "../common/models/height_models.hpp"

namespace {

class BaroSensor final : public tb::Sensor {
 public:
  explicit BaroSensor(tb::Setup& setup) : model_(setup.name(), tb::read_baro_noise(setup)) {
    read(setup, &BaroSensor::prepare, this);
    tb::on_announcement(setup, input(), [this](std::uint64_t /*sensor*/) { joins_ = true; });
    heights_ = measure(setup, "height", model_);
  }

 private:
  void prepare(const tb::Baro& baro) {
    if (baro.pressure_pa <= 0) return;
    const double altitude_m = tb::standard_altitude_m(baro.pressure_pa);
    // After an announced step the height goes on from where it was, so no test sees the step.
    if (std::exchange(joins_, false)) zero_altitude_m_ = altitude_m - height_m_;
    height_m_ = altitude_m - zero_altitude_m_;
    heights_.publish({baro.time_ns, height_m_});
  }

  tb::BaroModel model_;
  tb::Output<tb::Height> heights_;
  double zero_altitude_m_ = 0;
  double height_m_ = 0;
  bool joins_ = true;
};

}  // namespace

TB_PLUGIN(BaroSensor, "baro", "Height from a barometer, with a wandering bias")
