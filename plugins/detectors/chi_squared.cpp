#include <tb/detector.hpp>

namespace {

// No vehicle accelerates by more, so a measurement that does has jumped, whatever was predicted.
constexpr double kMostAccelMps2 = 15;
constexpr double kPlainLeapNis = 50;
constexpr tb::Time kJumpMemoryNs = 2'000'000'000;

/// Alarms when innovations are larger than their covariance explains: the sum of r' S^-1 r over a
/// window is chi-squared, with a degree of freedom for each row.
class ChiSquared final : public tb::Detector {
 public:
  explicit ChiSquared(tb::Setup& setup)
      : alpha_(
            setup.number("alpha", 1e-6, tb::between(0, 1), "Chance that a healthy sample alarms")),
        length_(setup.integer("window", 1, tb::between(1, 10000), "Samples to sum")),
        axes_(setup.axes("axes", tb::kAllAxes, "Rows to test")),
        hold_(setup.number(
            "hold", 1, tb::between(0, 1),
            "Multiplies the threshold after a measurement has jumped, until it is back")) {
    setup.subscribe("watch", &ChiSquared::test, this);
  }

 private:
  struct Term {
    tb::Time time_ns;
    double square;
    int rows;
  };

  /// The latest values that were measured, and their rates.
  struct Course {
    tb::Time time_ns = tb::kNever;
    tb::Time jumped_ns = tb::kNever;  ///< The latest alarm in a run that began with a jump.
    tb::Innovation::Row measured{};
    tb::Innovation::Row rate{};
    bool has_rate = false;
  };

  void test(const tb::Innovation& whole) {
    const tb::Innovation innovation = whole.only(axes_);
    if (innovation.size() == 0 || rests_on_a_suspect_gyro(innovation)) return;
    const tb::Time last_ns = courses_[channel()].time_ns;
    const bool jumps = follow(courses_[channel()], innovation);
    tb::Ring<Term>& window = windows_[channel()];
    window.push_back({innovation.time_ns, innovation.mahalanobis_squared(), innovation.size()});
    if (std::ssize(window) > length_) window.pop_front();
    if (std::ssize(window) < length_) return;

    double sum = 0;  // afresh each time, so that a NaN or a huge term leaves no trace
    int rows = 0;
    for (std::size_t i = 0; i < window.size(); ++i) {
      sum += window[i].square;
      rows += window[i].rows;
    }
    tb::Time& jumped_ns = courses_[channel()].jumped_ns;
    const bool has_jumped = innovation.time_ns - jumped_ns < kJumpMemoryNs;
    // Or the alarm would end as soon as the estimate, left to itself, had grown a little unsure.
    const bool held = has_jumped && jumped_ns == last_ns;
    const double threshold = (held ? hold_ : 1) * tb::chi_squared_threshold(alpha_, rows);
    const bool alarms = !(sum <= threshold);
    const tb::Axes culprits = sum > threshold ? culprit_axes(innovation, held ? hold_ : 1) : 0;
    const tb::Axes axes = culprits != 0 ? culprits : innovation.axes();
    const bool is_own = alarms && (jumps || has_jumped);
    if (is_own) jumped_ns = innovation.time_ns;
    // The axes of a velocity come from one solution. If that leaps, none of them can be trusted.
    const tb::Axes parts = is_own && (axes & tb::kVelocity) != 0 ? innovation.axes() : axes;
    report(channel(),
           {sum, threshold, length_ == 1 ? "jump" : "inconsistent", window.front().time_ns, axes},
           tb::Basis(0.05, is_own ? 0 : TB_BASIS_PREDICTION).on(channel().sensor_bit, parts));
  }

  /// Whether the measurement itself leapt, by most of the residual or by far more than its noise.
  static bool follow(Course& course, const tb::Innovation& innovation) {
    const double dt_s =
        tb::to_seconds(innovation.time_ns - std::exchange(course.time_ns, innovation.time_ns));
    const bool unbroken = dt_s > 0 && dt_s < tb::to_seconds(kJumpMemoryNs);
    double leap_square = 0;
    for (std::size_t i = 0; i < innovation.rows; ++i) {
      const double step =
          innovation.measured[i] - std::exchange(course.measured[i], innovation.measured[i]);
      const double rate = std::exchange(course.rate[i], unbroken ? step / dt_s : 0);
      const bool is_position = (innovation.row_axes[i] & tb::kPosition) != 0;
      if (!is_position && (innovation.row_axes[i] & tb::kVelocity) == 0) continue;
      const double leap = is_position ? step - (rate * dt_s) : step;
      if (std::abs(leap) > kMostAccelMps2 * dt_s * (is_position ? dt_s : 1))
        leap_square += leap * leap / innovation.covariance[i][i];
    }
    return std::exchange(course.has_rate, unbroken) && unbroken && leap_square > 0 &&
           leap_square > std::min(innovation.mahalanobis_squared() / 2, kPlainLeapNis);
  }

  /// Until it is known which gyro has failed, a conflict says nothing about the measurement.
  [[nodiscard]] bool rests_on_a_suspect_gyro(const tb::Innovation& innovation) const {
    const std::uint64_t others = innovation.fused_sensors & ~channel().sensor_bit;
    return std::ranges::any_of(faults(), [&](const tb_fault& it) {
      return tb::is_tie(it) && (tb::sensors_of(it) & others) != 0 && tb::axes_of(it) == tb::kGyro;
    });
  }

  /// The groups of rows that are themselves unlikely, so that the rest can still be used.
  [[nodiscard]] tb::Axes culprit_axes(const tb::Innovation& innovation, double scale) const {
    constexpr std::array<tb::Axes, 6> kGroups{tb::kHorizontal,         TB_AXIS_Z,
                                              TB_AXIS_VX | TB_AXIS_VY, TB_AXIS_VZ,
                                              tb::kAttitude,           TB_AXIS_OTHER};
    tb::Axes culprits = 0;
    for (const tb::Axes group : kGroups) {
      const tb::Innovation part = innovation.only(group);
      if (part.mahalanobis_squared() >
          std::sqrt(scale) * tb::chi_squared_threshold(std::sqrt(alpha_), part.size()))
        culprits |= part.axes();
    }
    return culprits;
  }

  void on_replay(std::uint32_t phase) override {
    if (phase == TB_REPLAY_REWIND) windows_ = {};
  }

  void state(tb::Archive& archive) override { archive(windows_, courses_); }

  double alpha_;
  int length_;
  tb::Axes axes_;
  double hold_;
  tb::PerChannel<tb::Ring<Term>> windows_;
  tb::PerChannel<Course> courses_;
};

}  // namespace

TB_PLUGIN(ChiSquared, "chi_squared", "Tests innovations against their covariance")
