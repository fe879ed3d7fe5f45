#include <fmt/format.h>

#include <numeric>
#include <status/announcements.hpp>
#include <tb/period.hpp>
#include <tb/sensor.hpp>

#include "prefilter.hpp"

namespace {

constexpr tb::Time kCheckSpanNs = 2'000'000'000;
constexpr double kScatterMemoryS = 0.5;
// By how much the biases may step when the IMU is recalibrated or exchanged, and over what time
// that is spread, so that the coarse samples carry it too.
constexpr double kAnnouncedGyroRadps = 0.02;
constexpr double kAnnouncedAccelMps2 = 0.5;
constexpr double kAnnouncedS = 0.1;

/// Turns IMU samples into the body's axes, and gives them their noise.
class ImuSensor final : public tb::Sensor {
 public:
  explicit ImuSensor(tb::Setup& setup)
      : R_body_imu_(tb::read_rotation(setup, "Roll, pitch and yaw of its axes in the body frame")),
        noise_{
            .gyro_noise = setup.number("gyro_noise", 1e-3, tb::at_least(0, "rad/s/sqrt(Hz)"),
                                       "White noise in flight, vibration included"),
            .accel_noise = setup.number("accel_noise", 0.03, tb::at_least(0, "m/s^2/sqrt(Hz)"),
                                        "White noise in flight, vibration included"),
            .gyro_bias_walk = setup.number("gyro_bias_walk", 5e-5, tb::at_least(0, "rad/s/sqrt(s)"),
                                           "How fast the bias wanders"),
            .accel_bias_walk =
                setup.number("accel_bias_walk", 3e-3, tb::at_least(0, "m/s^2/sqrt(s)"),
                             "How fast the bias wanders")},
        vibration_(
            setup.number("vibration", 0, tb::at_least(0),
                         "Share of its scatter from sample to sample that counts as more noise")),
        rectification_(setup.number("rectification", 0.15, tb::at_least(0, "1/s"),
                                    "With `vibration`: how fast the accelerometer's bias wanders, "
                                    "for each unit of that noise")),
        coarse_period_ns_(
            setup.duration("coarse_period", 0.02,
                           "Of NAME.coarse, the means that let a bank of filters run cheaply")),
        least_rate_hz_(
            setup.number("min_rate", 0, tb::at_least(0, "Hz"),
                         "A slower IMU gives no NAME.coarse, and so has no filter of its own")),
        prefilter_(setup, [this](const tb::Imu& imu) { prepare(imu); }) {
    read(setup, prefilter_.is_on() ? &ImuSensor::filter : &ImuSensor::prepare, this);
    tb::on_announcement(setup, input(),
                        [this](std::uint64_t /*sensor*/) { announced_ns_ = last_.time_ns; });
    output_ = setup.advertise<tb::Inertial>(setup.name() + ".inertial", input());
    coarse_ = setup.advertise<tb::Inertial>(setup.name() + ".coarse", input());
  }

 private:
  void filter(const tb::Imu& imu) { prefilter_.take(imu); }

  void finish() override {
    if (prefilter_.is_on()) summarise("prefilter_delay", host()->instance, prefilter_.delay_s());
  }

  void prepare(const tb::Imu& imu) {
    if (count_ >= 0) check_units(imu);
    tb::Inertial sample = noise_;
    sample.time_ns = imu.time_ns;
    sample.gyro_radps = tb::triple(R_body_imu_ * tb::vector(imu.gyro_radps));
    sample.accel_mps2 = tb::triple(R_body_imu_ * tb::vector(imu.accel_mps2));
    if (vibration_ > 0 && last_.time_ns != tb::kNever) {
      const double dt_s = tb::to_seconds(imu.time_ns - last_.time_ns);
      add_scatter(imu.gyro_radps, last_.gyro_radps, dt_s, gyro_power_, sample.gyro_noise);
      add_scatter(imu.accel_mps2, last_.accel_mps2, dt_s, accel_power_, sample.accel_noise);
      // Vibration that aliases or clips does not average out: it shifts the bias while it lasts.
      const double shake = rectification_ * vibration_;
      sample.accel_bias_walk = std::sqrt((noise_.accel_bias_walk * noise_.accel_bias_walk) +
                                         (shake * shake * accel_power_));
    }
    if (tb::to_seconds(imu.time_ns - announced_ns_) < kAnnouncedS) {
      sample.gyro_bias_walk = kAnnouncedGyroRadps / std::sqrt(kAnnouncedS);
      sample.accel_bias_walk = kAnnouncedAccelMps2 / std::sqrt(kAnnouncedS);
    }
    if (last_.time_ns != tb::kNever) period_.add(tb::to_seconds(imu.time_ns - last_.time_ns));
    last_ = imu;
    const bool is_slow =
        least_rate_hz_ > 0 && (period_.seconds() == 0 || period_.seconds() * least_rate_hz_ > 1);
    // First, so that a bank is never behind what it bounds.
    if (coarse_.is_read() && !is_slow) average(sample);
    output_.publish(sample);
  }

  /// A mean is stamped with the middle of its span, where it holds.
  void average(const tb::Inertial& sample) {
    if (summed_++ == 0) sum_ = {sample.time_ns};
    sum_.gyro_radps = tb::triple(tb::vector(sum_.gyro_radps) + tb::vector(sample.gyro_radps));
    sum_.accel_mps2 = tb::triple(tb::vector(sum_.accel_mps2) + tb::vector(sample.accel_mps2));
    if (sample.time_ns - coarse_ns_ < coarse_period_ns_ * 9 / 10) return;
    tb::Inertial mean = sample;
    mean.time_ns = std::midpoint(sum_.time_ns, sample.time_ns);
    mean.gyro_radps = tb::triple(tb::vector(sum_.gyro_radps) / summed_);
    mean.accel_mps2 = tb::triple(tb::vector(sum_.accel_mps2) / summed_);
    coarse_.publish(mean);
    coarse_ns_ = sample.time_ns;
    summed_ = 0;
  }

  /// A log that samples more slowly than the rotors turn holds aliased vibration, which integrates
  /// like white noise: on each axis, density^2 = dt step^2 / 2. A shock counts at once.
  void add_scatter(const tb::Triple& now, const tb::Triple& before, double dt_s, double& mean_power,
                   double& density) const {
    const double power = dt_s * (tb::vector(now) - tb::vector(before)).squaredNorm() / 6;
    mean_power += (power - mean_power) * dt_s / (dt_s + kScatterMemoryS);
    density = std::sqrt((density * density) +
                        (vibration_ * vibration_ * std::max(mean_power, power / 4)));
  }

  /// Whatever a vehicle does, over two seconds it feels about one g.
  void check_units(const tb::Imu& imu) {
    if (count_++ == 0) first_ns_ = imu.time_ns;
    force_sum_mps2_ += tb::vector(imu.accel_mps2).norm();
    if (imu.time_ns - first_ns_ < kCheckSpanNs) return;
    const double mean_mps2 = force_sum_mps2_ / std::exchange(count_, -1);
    if (mean_mps2 > 0.3 * tb::kGravity && mean_mps2 < 4 * tb::kGravity) return;
    warn(fmt::format(
        "{0} feels a gravity of {1:.3g}, not 9.8 m/s^2, so its unit or its columns are "
        "wrong; for a table, set source.{0}.units.accel{2} or source.{0}.columns; for a bag, "
        "source.log.units.accel",
        input(), mean_mps2, std::abs(mean_mps2 - 1) < 0.3 ? " = \"g\"" : ""));
  }

  tb::Matrix3 R_body_imu_;
  tb::Inertial noise_;
  double vibration_;
  double rectification_;
  tb::Time coarse_period_ns_;
  double least_rate_hz_;
  tb::Prefilter prefilter_;
  tb::Period period_;
  tb::Time announced_ns_ = tb::kNever;
  tb::Output<tb::Inertial> coarse_;
  tb::Inertial sum_;
  int summed_ = 0;
  tb::Time coarse_ns_ = tb::kNever;
  tb::Imu last_{.time_ns = tb::kNever};
  double gyro_power_ = 0;
  double accel_power_ = 0;
  tb::Output<tb::Inertial> output_;
  tb::Time first_ns_ = 0;
  double force_sum_mps2_ = 0;
  int count_ = 0;
};

}  // namespace

TB_PLUGIN(ImuSensor, "imu", "Gyro and accelerometer, which drive an estimator")
