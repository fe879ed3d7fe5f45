#include <guard/directions.hpp>
#include <tb/detector.hpp>
#include <tb/sensor.hpp>

namespace {

using tb::Time;
using tb::Vector3;

constexpr std::array kSpansS{0.6, 1.2, 2.4};
constexpr Time kMemoryNs = 7'000'000'000;
constexpr Time kMarkSpacingNs = 19'000'000;
constexpr Time kSampleSpacingNs = 90'000'000;
constexpr Time kLongestGapNs = 1'200'000'000;
// From one sample to the next, a larger change is a jump, which other tests look for.
constexpr double kJumpMps = 4;

/// Holds a sensor's changes of velocity against those that the IMU felt.
///
/// The specific force is integrated in the world frame with the estimate's attitude and biases, but
/// with none of its corrections to velocity. Let e be the sensor's velocity minus that integral.
/// The statistic is the mean of e over the latest T minus its mean over the T before. It shows a
/// step in the sensor's velocity, or an error in the IMU's acceleration, whatever the filter makes
/// of it and whatever else the filter fuses. It sees only the onset.
class UnfeltMotion final : public tb::Detector {
 public:
  explicit UnfeltMotion(tb::Setup& setup)
      : threshold_(setup.number("threshold", 5, tb::positive("sigma"), "Of the change that was not felt")),
        accel_error_mps2_(setup.number("accel_error", 0.1, tb::at_least(0, "m/s^2"), "Of the IMU's acceleration, beyond what the filter admits")),
        share_(setup.number("share", 0.15, tb::at_least(0), "More, with the change of velocity that was felt")),
        noise_share_(setup.number("noise_share", 0.7, tb::positive(), "Of a sensor's stated noise, how much changes from sample to sample")) {
    setup.subscribe({"watch", {"main.gnss?.velocity"}, "Innovations of positions or velocities"}, &UnfeltMotion::take_innovation, this);
    setup.subscribe({"imus", {"imu?.inertial"}, "All IMUs that may drive the estimate"}, &UnfeltMotion::take_imu, this);
    setup.subscribe({"estimate", {"main.estimate"}, "Gives the attitude and biases", TB_READ_ONE}, &UnfeltMotion::integrate, this);
  }

 private:
  /// The integrals of the IMU's acceleration, up to that time.
  struct Mark {
    Time time_ns = tb::kNever;
    tb::Triple v_mps{};
    tb::Triple p_m{};
    double noise_m2ps2 = 0;  ///< The variance that its white noise has added.
  };
  struct Sample {
    Time time_ns;
    tb::Triple gap_m;  ///< The integral of e.
    Mark felt;
  };
  struct Track {
    tb::Ring<Sample> samples;
    tb::Triple measured{};
    tb::Triple e_mps{};
    void state(tb::Archive& archive) { archive(samples, measured, e_mps); }
  };

  void take_imu(const tb::Inertial& imu) {
    if ((estimate_.fused_sensors & channel().sensor_bit) == 0) return;
    imu_ = imu;
    imu_bit_ = channel().sensor_bit;
  }

  void integrate(const tb::Estimate& estimate) {
    const double dt_s = tb::to_seconds(estimate.time_ns - std::exchange(now_.time_ns, estimate.time_ns));
    const bool same_frame = ((estimate.known_axes ^ estimate_.known_axes) & TB_AXIS_YAW) == 0;
    estimate_ = estimate;
    if (imu_.time_ns != estimate.time_ns || dt_s > tb::to_seconds(kLongestGapNs) / 4 || !same_frame) return marks_.clear();
    const Vector3 gain_mps = dt_s * (tb::quaternion(estimate.q_world_imu) * (tb::vector(imu_.accel_mps2) - tb::vector(estimate.accel_bias_mps2)) - Vector3(0, 0, tb::kGravity));
    now_.p_m = tb::triple(tb::vector(now_.p_m) + dt_s * (tb::vector(now_.v_mps) + gain_mps / 2));
    now_.v_mps = tb::triple(tb::vector(now_.v_mps) + gain_mps);
    now_.noise_m2ps2 += imu_.accel_noise * imu_.accel_noise * dt_s;
    if (marks_.empty() || now_.time_ns - marks_.back().time_ns >= kMarkSpacingNs) marks_.push_back(now_);
    while (marks_.front().time_ns < now_.time_ns - kMemoryNs) marks_.pop_front();
  }

  [[nodiscard]] Mark felt_at(Time time_ns) const {
    std::size_t i = marks_.size() - 1;
    while (i > 0 && marks_[i].time_ns > time_ns) --i;
    Mark mark = marks_[i];
    const Mark& next = i + 1 < marks_.size() ? marks_[i + 1] : now_;
    const double dt_s = tb::to_seconds(time_ns - mark.time_ns);
    const double share = next.time_ns > mark.time_ns ? std::min(dt_s / tb::to_seconds(next.time_ns - mark.time_ns), 1.0) : 0;
    const Vector3 gain_mps = share * (tb::vector(next.v_mps) - tb::vector(mark.v_mps));
    mark.p_m = tb::triple(tb::vector(mark.p_m) + dt_s * (tb::vector(mark.v_mps) + gain_mps / 2));
    mark.v_mps = tb::triple(tb::vector(mark.v_mps) + gain_mps);
    return mark;
  }

  void take_innovation(const tb::Innovation& whole) {
    const bool is_position = (whole.axes() & tb::kPosition) != 0;
    const tb::Innovation innovation = whole.only(is_position ? tb::kPosition : tb::kVelocity);
    Track& track = tracks_[channel()];
    if (innovation.rows == 0 || marks_.empty() || innovation.time_ns < marks_.front().time_ns) return track.samples.clear();
    if (!track.samples.empty() && is_position && innovation.time_ns - track.samples.back().time_ns < kSampleSpacingNs) return;
    tb::Triple measured{};
    Vector3 variances = Vector3::Zero();
    for (std::size_t row = 0; row < innovation.rows; ++row) {
      const int i = std::countr_zero(innovation.row_axes[row]) % 3;
      measured[static_cast<std::size_t>(i)] = innovation.measured[row];
      variances[i] = noise_share_ * noise_share_ * innovation.noise_variance[row];
    }
    extend(track, innovation, measured, is_position, std::sqrt(variances.sum()));
    if ((innovation.axes() & tb::kLevelAxes) != 0 && (estimate_.known_axes & TB_AXIS_YAW) != 0)
      test(track, innovation.axes() & tb::kLevelAxes, (variances.x() + variances.y()) / 2);
    if ((innovation.axes() & tb::kVerticalAxes) != 0) test(track, innovation.axes() & tb::kVerticalAxes, variances.z());
  }

  void extend(Track& track, const tb::Innovation& innovation, const tb::Triple& measured, bool is_position, double sigma) const {
    tb::Ring<Sample>& samples = track.samples;
    Sample sample{innovation.time_ns, {}, felt_at(innovation.time_ns)};
    const Vector3 step = tb::vector(measured) - tb::vector(std::exchange(track.measured, measured));
    if (!samples.empty() && (sample.time_ns <= samples.back().time_ns || sample.time_ns - samples.back().time_ns > kLongestGapNs ||
                             samples.back().time_ns < marks_.front().time_ns)) {
      samples.clear();
    }
    if (samples.empty()) return samples.push_back(sample);

    const Sample& last = samples.back();
    const double dt_s = tb::to_seconds(sample.time_ns - last.time_ns);
    Vector3 e_mps = tb::vector(measured) - tb::vector(sample.felt.v_mps);
    if (is_position)
      e_mps = (tb::about_z(-innovation.frame_yaw_rad) * step - tb::vector(sample.felt.p_m) + tb::vector(last.felt.p_m)) / dt_s;
    if ((innovation.axes() & tb::kLevelAxes) == 0) e_mps.head<2>().setZero();
    const double change_mps = (e_mps - tb::vector(std::exchange(track.e_mps, tb::triple(e_mps)))).norm();
    sample.gap_m = tb::triple(tb::vector(last.gap_m) + dt_s * e_mps);
    if (is_position && samples.size() > 1 && !(change_mps < kJumpMps + (6 * sigma / dt_s))) samples.clear();
    samples.push_back(sample);
    while (samples.front().time_ns < sample.time_ns - kMemoryNs) samples.pop_front();
  }

  void test(const Track& track, tb::Axes axes, double sample_variance) {
    const tb::Ring<Sample>& samples = track.samples;
    const bool level = (axes & tb::kLevelAxes) != 0;
    const Vector3 mask(level ? 1 : 0, level ? 1 : 0, level ? 0 : 1);
    const tb::Triple& attitude_rad2 = estimate_.attitude_variance_rad2;
    const double accel_variance = std::pow(accel_error_mps2_, 2) + (level ? tb::kGravity * tb::kGravity * std::max(attitude_rad2[0], attitude_rad2[1]) / 4 : 0);
    const double share_squared = (share_ * share_) + (level ? attitude_rad2[2] : 0);

    tb::Evidence evidence{tb::kAbsent, threshold_, level ? "unfelt" : "unfelt_climb", tb::kNever, axes, channel().sensor_bit | imu_bit_};
    tb::Basis basis(0.97, TB_BASIS_PREDICTION | TB_BASIS_TRANSIENT);
    const std::size_t last = samples.size() - 1;
    for (const double wanted_s : kSpansS) {
      std::size_t count = 1;
      while (2 * count <= last && tb::to_seconds(samples[last].time_ns - samples[last - count].time_ns) < 0.95 * wanted_s) ++count;
      if (2 * count > last) break;
      const Sample& first = samples[last - (2 * count)];
      const Sample& middle = samples[last - count];
      const auto change = [&](const auto& integral) -> Vector3 {
        const auto mean = [&](const Sample& a, const Sample& b) -> Vector3 {
          return (tb::vector(integral(b)) - tb::vector(integral(a))) / tb::to_seconds(b.time_ns - a.time_ns);
        };
        return mean(middle, samples[last]) - mean(first, middle);
      };
      const double unfelt_mps = change([](const Sample& it) { return it.gap_m; }).cwiseProduct(mask).norm();
      const double felt_mps = change([](const Sample& it) { return it.felt.p_m; }).norm();
      const double span_s = tb::to_seconds(samples[last].time_ns - first.time_ns) / 2;
      const double gain = (axes & tb::kPosition) != 0 ? 6 / (span_s * span_s) : 2 / static_cast<double>(count);
      const double sigma_mps = std::sqrt((gain * sample_variance) + (accel_variance * span_s * span_s) + (share_squared * felt_mps * felt_mps) +
                                         ((samples[last].felt.noise_m2ps2 - first.felt.noise_m2ps2) / 3));
      basis.blind_mps = basis.blind_mps > 0 ? std::min(basis.blind_mps, threshold_ * sigma_mps) : threshold_ * sigma_mps;
      if (unfelt_mps / sigma_mps <= evidence.statistic) continue;
      evidence.statistic = unfelt_mps / sigma_mps;
      evidence.onset_ns = first.time_ns + ((middle.time_ns - first.time_ns) / 2);
      basis.rate_mps = unfelt_mps;
    }
    if (basis.blind_mps > 0) report(channel(), evidence, basis.on(channel().sensor_bit, axes));
  }

  void state(tb::Archive& archive) override { archive(estimate_, imu_, imu_bit_, now_, marks_, tracks_); }

  double threshold_;
  double accel_error_mps2_;
  double share_;
  double noise_share_;
  tb::Estimate estimate_;
  tb::Inertial imu_;
  std::uint64_t imu_bit_ = 0;
  Mark now_;
  tb::Ring<Mark> marks_;
  tb::PerChannel<Track> tracks_;
};

}  // namespace

TB_PLUGIN(UnfeltMotion, "unfelt_motion", "Finds a change of velocity that the IMU did not feel")
