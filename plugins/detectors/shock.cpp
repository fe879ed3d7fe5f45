#include <tb/detector.hpp>
#include <tb/samples.hpp>

namespace {

constexpr double kShortS = 0.04;
constexpr double kLongS = 0.5;
constexpr tb::Time kReportSpacingNs = 100'000'000;

/// Notes a specific force that no rotor or wing could have made so quickly: a bump, an impact or a
/// glitch. That alone is no fault. But if the IMU then disagrees with a sensor, it is the IMU.
class Shock final : public tb::Detector {
 public:
  explicit Shock(tb::Setup& setup)
      : limit_mps2_(setup.number("limit", 15, tb::positive("m/s^2"),
                                 "Of the mean over 40 ms, from that over half a second")) {
    setup.subscribe({"watch", {"imu?"}, "Raw samples"}, &Shock::test, this);
  }

 private:
  struct Means {
    tb::Time time_ns = tb::kNever;
    tb::Time reported_ns = tb::kNever;
    tb::Triple short_mps2{};
    tb::Triple long_mps2{};
    double peak_square = 0;
  };

  void test(const tb::Imu& imu) {
    Means& it = means_[channel()];
    const double dt_s = tb::to_seconds(imu.time_ns - std::exchange(it.time_ns, imu.time_ns));
    double square = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      it.short_mps2[i] += (imu.accel_mps2[i] - it.short_mps2[i]) * dt_s / (dt_s + kShortS);
      it.long_mps2[i] += (imu.accel_mps2[i] - it.long_mps2[i]) * dt_s / (dt_s + kLongS);
      square += (it.short_mps2[i] - it.long_mps2[i]) * (it.short_mps2[i] - it.long_mps2[i]);
    }
    it.peak_square = std::max(it.peak_square, square);
    if (imu.time_ns - it.reported_ns < kReportSpacingNs) return;
    it.reported_ns = imu.time_ns;
    report(channel(),
           {std::sqrt(std::exchange(it.peak_square, 0)), limit_mps2_, "shock", imu.time_ns,
            tb::kAccelerometer},
           tb::Basis(0.3, TB_BASIS_SUPPORTING | TB_BASIS_TRANSIENT)
               .on(channel().sensor_bit, tb::kAccelerometer));
  }

  void state(tb::Archive& archive) override { archive(means_); }

  double limit_mps2_;
  tb::PerChannel<Means> means_;
};

}  // namespace

TB_PLUGIN(Shock, "shock", "Tells a diagnosis of bumps that the accelerometer may have misread")
