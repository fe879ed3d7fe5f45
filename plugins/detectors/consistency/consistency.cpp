#include <bit>
#include <tb/detector.hpp>

#include "doppler_fit.hpp"
#include "drift_test.hpp"

namespace {

using tb::Time;
using tb::Triple;

constexpr Time kLongestGapNs = 1'500'000'000;

constexpr double kDenseStepS = 0.25;
constexpr double kGentleMps2 = 3;
constexpr double kAccelSmoothingS = 0.5;
// Errors that last longer than a second add up faster than their scatter shows.
constexpr double kLearnedMargin = 3;

tb::Parting read_parting(tb::Setup& setup) {
  return {
      setup.number("noise", 0.5, tb::positive("m"), "How far the two part at once, when healthy"),
      setup.number("walk", 0.3, tb::at_least(0, "m/sqrt(s)"), "More, with the root of time"),
      setup.number("walk_time", 1e6, tb::positive("s"), "After which that levels off"),
      setup.number("drift", 0.05, tb::at_least(0, "m/s"), "More, with time"),
      setup.number("share", 0, tb::at_least(0), "More, with the distance moved"),
      setup.number("admitted", 0, tb::at_least(0),
                   "More, with what a sensor states beyond a metre of noise"),
      setup.number("turn", 0, tb::at_least(0, "s"), "More, with a velocity's hard acceleration")};
}

/// Holds a position, or an integrated velocity, against another sensor's position, or against its
/// integrated velocity: GNSS against its own Doppler, a barometer against GNSS height, a VIO
/// against rotor drag, a sensor against its twin.
///
/// It reads only what was measured, not the filter's residuals. So it sees a drift that the filter
/// follows, and it goes on seeing it after the sensor has been rejected.
class Consistency final : public tb::Detector {
 public:
  explicit Consistency(tb::Setup& setup)
      : axes_(setup.axes("axes", tb::kHorizontal, "Of position") & tb::kPosition),
        blames_both_(setup.choice("blame", {"watched", "both"},
                                  "Whom a disagreement accuses, in a run with no diagnosis") ==
                     "both"),
        threshold_(setup.number("threshold", 5, tb::positive("sigma"), "Of the parting")),
        fastest_mps_(setup.number("max_rate", 4, tb::positive("m/s"),
                                  "Faster parting is a jump, and counts only as this")),
        probation_ns_(setup.duration("probation", 10, "After an alarm, how far back it looks", 1)),
        bridges_(
            setup.flag("bridge_gaps", false,
                       "Of two positions: hold them to the same offset after a gap or a pause")),
        lapses_(setup.flag("lapse", false,
                           "An alarm ends when `against` falls silent, as rest does at take-off")),
        integrates_noise_(
            setup.flag("stated_walk", false,
                       "Against a velocity: widen `walk` to what its stated noise adds up to")),
        learns_(setup.flag("learn", false,
                           "Against a velocity: learn its scale, delay and noise in flight")),
        test_{read_parting(setup),
              setup.duration("window", 60, "The longest that it looks back", 1)} {
    setup.subscribe(
        {"watch", {"main.gnss0.position"}, "Innovations of a position or a velocity", TB_READ_ONE},
        &Consistency::take_watched, this);
    setup.subscribe({"against",
                     {"main.gnss0.velocity"},
                     "Innovations of a position or a velocity",
                     TB_READ_ONE},
                    &Consistency::take_other, this);
    if (axes_ == 0) setup.refuse("axes", "needs one or more of x, y and z");
  }

 private:
  struct Sample {
    Time time_ns = tb::kNever;
    Triple place_m{};
    Time unbroken_since_ns = 0;
    double yaw_rad = 0;
    double yaw_sigma_rad = 0;
    double variance_m2 = 0;
    Triple v_mps{};        ///< If it is a velocity that was integrated,
    double walk_m2ps = 0;  ///< and what its noise adds to the variance each second.
  };

  /// The rows on our axes, or with a shift of 3 those on their velocities. Empty if any is missing.
  [[nodiscard]] std::optional<Triple> rows_of(const tb::Innovation& innovation,
                                              unsigned shift) const {
    if ((innovation.axes() & (axes_ << shift)) != axes_ << shift) return {};
    Triple values{};
    for (std::size_t row = 0; row < innovation.rows; ++row) {
      const tb::Axes axis = (innovation.row_axes[row] >> shift) & axes_;
      if (axis != 0)
        values[static_cast<std::size_t>(std::countr_zero(axis))] = innovation.measured[row];
    }
    return values;
  }

  [[nodiscard]] Sample sample_of(const tb::Innovation& innovation, const Triple& place_m) const {
    Sample sample{innovation.time_ns, place_m, 0, innovation.frame_yaw_rad,
                  innovation.frame_yaw_sigma_rad};
    // The least, since noise along the track is mostly doubt about the stamp, which both may share.
    double least_m2 = tb::kAbsent;
    for (std::size_t row = 0; row < innovation.rows; ++row) {
      if ((innovation.row_axes[row] & axes_) != 0)
        least_m2 = std::fmin(least_m2, innovation.noise_variance[row]);
    }
    sample.variance_m2 = std::fmax(least_m2, 0);
    return sample;
  }

  /// One of the two tracks, as its latest sample.
  struct Side {
    Sample last;
    Triple v_mps{};
    Triple accel_mps2{};
    unsigned shift = 0;  ///< From our axes to its own.
  };

  /// Integrates a velocity. False if the innovation adds nothing.
  bool extend(Side& side, const tb::Innovation& innovation) const {
    const Sample& last = side.last;
    const bool broken = innovation.time_ns - last.time_ns > kLongestGapNs;
    Sample sample = sample_of(innovation, last.place_m);
    sample.unbroken_since_ns = broken ? innovation.time_ns : last.unbroken_since_ns;
    if (sample.time_ns <= last.time_ns) return false;
    if (const auto place_m = rows_of(innovation, 0)) {
      sample.place_m = *place_m;
    } else if (const auto v_mps = rows_of(innovation, 3)) {
      const double dt_s = broken ? 0 : tb::to_seconds(sample.time_ns - last.time_ns);
      for (std::size_t i = 0; i < 3 && !broken; ++i) {
        sample.place_m[i] += dt_s * ((*v_mps)[i] + side.v_mps[i]) / 2;
        side.accel_mps2[i] +=
            ((*v_mps)[i] - side.v_mps[i] - (dt_s * side.accel_mps2[i])) / (dt_s + kAccelSmoothingS);
      }
      if (integrates_noise_)
        sample.walk_m2ps = dt_s * std::ranges::max(innovation.only(axes_ << 3U).noise_variance);
      sample.v_mps = side.v_mps = *v_mps;
      side.shift = 3;
    } else {
      return false;
    }
    side.last = sample;
    return true;
  }

  void take_watched(const tb::Innovation& innovation) {
    watched_ = &channel();
    if (extend(watched_side_, innovation)) waiting_.push_back(watched_side_.last);
    compare();
    while (!waiting_.empty() && waiting_.front().time_ns < innovation.time_ns - kLongestGapNs)
      waiting_.pop_front();
    if (lapses_ && innovation.time_ns - other_side_.last.time_ns > kLongestGapNs) lapse();
  }

  /// The bus ends an alarm only on quiet results. These have no power, so they clear nobody.
  void lapse() {
    test_.shorten(0);
    has_alarmed_ &= health(*watched_).state != TB_HEALTHY;
    if (!has_alarmed_) return;
    report(*watched_, {.threshold = threshold_, .kind = "drift"},
           tb::Basis(0).on(watched_->sensor_bit, axes_));
  }

  void take_other(const tb::Innovation& innovation) {
    other_ = &channel();
    if (!extend(other_side_, innovation)) return;
    track_.push_back(other_side_.last);
    compare();
    while (track_.front().time_ns < innovation.time_ns - (3 * kLongestGapNs)) track_.pop_front();
  }

  /// Takes each watched sample once the other track has passed its time.
  void compare() {
    for (;
         !waiting_.empty() && !track_.empty() && waiting_.front().time_ns <= track_.back().time_ns;
         waiting_.pop_front()) {
      const Sample& watched = waiting_.front();
      std::size_t i = track_.size() - 1;
      while (i > 0 && track_[i - 1].time_ns >= watched.time_ns) --i;
      if (i == 0 || track_[i].unbroken_since_ns > watched.time_ns) continue;
      const Sample& before = track_[i - 1];
      Sample other = track_[i];
      const double share = tb::to_seconds(watched.time_ns - before.time_ns) /
                           tb::to_seconds(other.time_ns - before.time_ns);
      for (std::size_t k = 0; k < 3; ++k) {
        other.place_m[k] = std::lerp(before.place_m[k], other.place_m[k], share);
        other.v_mps[k] = std::lerp(before.v_mps[k], other.v_mps[k], share);
      }
      const Time step_ns = watched.time_ns - last_watched_.time_ns;
      if (step_ns > 0 && step_ns <= kLongestGapNs &&
          other.unbroken_since_ns <= last_watched_.time_ns) {
        test(watched, other, tb::to_seconds(step_ns));
      } else if (bridges_ && step_ns > 0 && last_watched_.time_ns != tb::kNever &&
                 watched_side_.shift + other_side_.shift == 0) {
        test_.skip(step_ns);
        test(watched, other, tb::to_seconds(step_ns));
      }
      last_watched_ = watched;
      last_other_ = other;
    }
  }

  /// In the world's axes.
  static Triple motion_m(const Sample& from, const Sample& to) {
    const double x = to.place_m[0] - from.place_m[0];
    const double y = to.place_m[1] - from.place_m[1];
    const double cosine = std::cos(to.yaw_rad);
    const double sine = std::sin(to.yaw_rad);
    return {(cosine * x) + (sine * y), (cosine * y) - (sine * x), to.place_m[2] - from.place_m[2]};
  }

  void test(const Sample& watched, const Sample& other, double dt_s) {
    const Triple travel_m = motion_m(last_other_, other);
    Triple step_m = motion_m(last_watched_, watched);
    for (std::size_t i = 0; i < 3; ++i) step_m[i] -= travel_m[i];
    if (learns_ && other_side_.shift != 0) take_out_usual(step_m, travel_m, other, dt_s);
    // Sparse samples, as over a radio link, are loosely stamped and miss what happens between them.
    const double unseen_m =
        std::hypot(travel_m[0], travel_m[1], travel_m[2]) * std::max(0.0, 1 - (kDenseStepS / dt_s));
    const double variance_m2 = watched.variance_m2 + other.variance_m2 + (unseen_m * unseen_m);
    const double excess = std::hypot(step_m[0], step_m[1], step_m[2]) /
                          ((fastest_mps_ * dt_s) + std::sqrt(variance_m2));
    for (double& part : step_m) part /= std::max(excess, 1.0);

    const auto [ax, ay, az] = other_side_.accel_mps2;
    const double strain_mps = dt_s * std::max(std::hypot(ax, ay, az) - kGentleMps2, 0.0);
    const auto [sigmas, onset_ns, rate_mps] = test_.add(
        {watched.time_ns, step_m, travel_m, std::hypot(watched.yaw_sigma_rad, other.yaw_sigma_rad),
         variance_m2, std::sqrt(std::max({watched.variance_m2, other.variance_m2, 1.0}) - 1),
         strain_mps, std::max(kLearnedMargin * fit_.walk_m2ps(), other.walk_m2ps)});
    is_quiet_ = sigmas <= threshold_;
    has_alarmed_ |= !is_quiet_;
    report(*watched_,
           {sigmas, threshold_, "drift", onset_ns, axes_ << watched_side_.shift,
            watched_->sensor_bit | (blames_both_ ? other_->sensor_bit : 0)},
           basis_of(sigmas, rate_mps));
    // Otherwise a drift that has ended would alarm for as long as the longest window.
    if (sigmas > 2 * threshold_)
      test_.shorten(std::max(probation_ns_, (watched.time_ns - onset_ns) / 2));
    if (sigmas > threshold_) test_.forget_if_over(rate_mps, probation_ns_ / 2);
  }

  void take_out_usual(Triple& gap_m, const Triple& travel_m, const Sample& other, double dt_s) {
    Triple change_mps{};
    for (std::size_t i = 0; i < 3; ++i) change_mps[i] = other.v_mps[i] - last_other_.v_mps[i];
    if (is_quiet_) fit_.add(other.time_ns, dt_s, gap_m, travel_m, change_mps);
    const Triple usual_m = fit_.usual_gap_m(travel_m, change_mps);
    for (std::size_t i = 0; i < 3; ++i) gap_m[i] -= usual_m[i];
  }

  void finish() override {
    if (!learns_ || fit_.walk_m2ps() == 0) return;
    const std::string sensor = other_->sensor;
    summarise("learned", (sensor + ".velocity_scale").c_str(), 1 / (1 + fit_.scale()));
    summarise("learned", (sensor + ".velocity_delay").c_str(), fit_.delay_s());
    summarise("learned", (sensor + ".velocity_walk").c_str(), std::sqrt(fit_.walk_m2ps()));
  }

  /// Both tracks, in the directions in which they are parting.
  [[nodiscard]] tb::Basis basis_of(double sigmas, const Triple& rate_mps) const {
    constexpr double kShortS = 5;
    constexpr double kLongS = 40;
    tb::Basis basis(0.97);
    std::ranges::copy(rate_mps, basis.rate_mps);
    const double speed_mps = std::hypot(rate_mps[0], rate_mps[1], rate_mps[2]);
    basis.blind_mps =
        threshold_ * (test_.sigma_m(kLongS) - test_.sigma_m(kShortS)) / (kLongS - kShortS);
    basis.blind_m = (threshold_ * test_.sigma_m(kShortS)) - (kShortS * basis.blind_mps);
    tb::Axes axes = axes_;
    if (sigmas > threshold_ / 2 && std::abs(rate_mps[2]) < speed_mps / 2) axes &= tb::kHorizontal;
    if (sigmas > threshold_ / 2 && std::hypot(rate_mps[0], rate_mps[1]) < speed_mps / 2)
      axes &= TB_AXIS_Z;
    return basis.on(watched_->sensor_bit, axes << watched_side_.shift)
        .on(other_->sensor_bit, axes << other_side_.shift);
  }

  void state(tb::Archive& archive) override {
    archive(test_, fit_, is_quiet_, has_alarmed_, waiting_, track_, watched_side_, other_side_,
            last_watched_, last_other_);
  }

  tb::Axes axes_;
  bool blames_both_;
  double threshold_;
  double fastest_mps_;
  Time probation_ns_;
  bool bridges_;
  bool lapses_;
  bool integrates_noise_;
  bool learns_;
  tb::DopplerFit fit_;
  bool is_quiet_ = true;
  bool has_alarmed_ = false;
  tb::DriftTest test_;
  const tb::Channel* watched_ = nullptr;
  const tb::Channel* other_ = nullptr;
  tb::Ring<Sample> waiting_;
  tb::Ring<Sample> track_;
  Side watched_side_;
  Side other_side_;
  Sample last_watched_;
  Sample last_other_;
};

}  // namespace

TB_PLUGIN(Consistency, "consistency",
          "Finds a position that drifts from another, or from an integrated velocity")
