#include <optional>
#include <tb/sensor.hpp>

namespace {

/// A message of our own. Since it describes its fields, it can be recorded, plotted and corrupted.
struct Altitude {
  tb::Time time_ns = 0;
  double altitude_m = 0;

  static constexpr const char* kType = "wake_baro_altitude";
  static void describe(tb::Fields<Altitude>& f) { f.add("altitude", &Altitude::altitude_m, "m"); }
};

/// The pure half. Moving air changes the pressure at the port, so
///   altitude = z + bias + wake |v|^2
/// Every estimator estimates `bias` and `wake` as extra states.
class AltitudeModel final : public tb::Model<Altitude> {
 public:
  AltitudeModel(const std::string& name, double sigma_m, double drift) : sigma_m_(sigma_m) {
    add_extra({.name = name + ".bias", .random_walk = drift, .anchor_axis = TB_AXIS_Z});
    add_extra({.name = name + ".wake", .sigma = 0.02});
  }

  void evaluate(const Altitude& it, const tb::Point& point, tb::Residual& out) const override {
    const tb::Vector3& v_mps = point.now.v_world_imu_mps;
    out.add_rows(TB_AXIS_Z, sigma_m_);
    out.measured[0] = it.altitude_m;
    out.residual[0] = it.altitude_m - predict_m(point.now, point.extras);
    out.d_now(0, tb::block::kPosition + 2) = 1;
    out.d_now.block<1, 3>(0, tb::block::kVelocity) = 2 * point.extras[kWake] * v_mps.transpose();
    out.d_extras(0, kBias) = 1;
    out.d_extras(0, kWake) = v_mps.squaredNorm();
  }

  /// The first sensor of height sets it. Any later one takes the difference as its bias.
  void align(const Altitude& it, tb::Alignment& alignment) const override {
    const double gap_m = it.altitude_m - predict_m(alignment.state, alignment.extras);
    if ((alignment.free_axes & TB_AXIS_Z) != 0) {
      alignment.state.p_world_imu_m.z() += gap_m;
      alignment.set_axes |= TB_AXIS_Z;
    } else if ((alignment.anchor_axes & TB_AXIS_Z) != 0) {
      alignment.extras[kBias] += gap_m;
    }
  }

 private:
  static constexpr int kBias = 0;
  static constexpr int kWake = 1;

  static double predict_m(const tb::State& state, std::span<const double> extras) {
    return state.p_world_imu_m.z() + extras[kBias] +
           (extras[kWake] * state.v_world_imu_mps.squaredNorm());
  }

  double sigma_m_;
};

/// The half with a memory: it turns each raw sample into a measurement.
class WakeBaro final : public tb::Sensor {
 public:
  explicit WakeBaro(tb::Setup& setup)
      : model_{setup.name(), setup.number("noise", 0.5, tb::positive("m"), "One sigma"),
               setup.number("drift", 0.1, tb::at_least(0, "m/sqrt(s)"), "Of its bias")} {
    read(setup, &WakeBaro::prepare, this);
    altitudes_ = measure(setup, "altitude", model_);
  }

 private:
  void prepare(const tb::Baro& baro) {
    if (baro.pressure_pa <= 0) return;
    const double altitude_m = tb::standard_altitude_m(baro.pressure_pa);
    if (!first_m_) first_m_ = altitude_m;
    altitudes_.publish({baro.time_ns, altitude_m - *first_m_});
  }

  AltitudeModel model_;
  tb::Output<Altitude> altitudes_;
  std::optional<double> first_m_;
};

}  // namespace

TB_PLUGIN(WakeBaro, "wake_baro", "Height from a barometer whose error with speed is estimated")
