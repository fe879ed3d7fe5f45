#include <tb/sensor.hpp>

#include "../common/models/simple_models.hpp"

namespace {

constexpr tb::Time kPeriodNs = 500'000'000;

/// A motion model for a vehicle that stays in one place, as indoors: its velocity is a Gauss-Markov
/// process about zero. Over long spans that acts as white noise of variance 2 sigma^2 T / period.
///
/// Beside a sound position sensor it weighs nothing. Without one it stops the errors of dead
/// reckoning from growing faster than the vehicle can move. It is wrong for a flight that cruises.
class SpeedPrior final : public tb::Sensor {
 public:
  explicit SpeedPrior(tb::Setup& setup) : model_(read_sigmas_mps(setup)) {
    setup.subscribe({"imu", {"imu0.inertial"}, "Sets the pace", TB_READ_ONE}, &SpeedPrior::tick,
                    this);
    // It is a sensor of its own: a fast vehicle is no fault of the IMU.
    zeros_ = setup.advertise<tb::Rest>(setup.name() + ".velocity", setup.name(), 0,
                                       model_.table(host()));
  }

 private:
  static tb::Vector3 read_sigmas_mps(tb::Setup& setup) {
    const double level_mps =
        setup.number("speed", 1, tb::positive("m/s"), "RMS, on each horizontal axis");
    const double climb_mps = setup.number("climb_rate", 0.3, tb::positive("m/s"), "RMS");
    const tb::Time memory_ns =
        setup.duration("correlation_time", 5, "For how long it holds a course", 0.25);
    return tb::Vector3(level_mps, level_mps, climb_mps) *
           std::sqrt(2 * tb::to_seconds(memory_ns) / tb::to_seconds(kPeriodNs));
  }

  void tick(const tb::Inertial& imu) {
    if (imu.time_ns - last_ns_ < kPeriodNs) return;
    last_ns_ = imu.time_ns;
    zeros_.publish({imu.time_ns});
  }

  tb::RestModel model_;
  tb::Output<tb::Rest> zeros_;
  tb::Time last_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(SpeedPrior, "speed_prior", "Assumes a velocity near zero on average, as indoors")
