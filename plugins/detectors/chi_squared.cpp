#include <tb/detector.hpp>

namespace {

/// Alarms when innovations are larger than their covariance explains: the sum of r' S^-1 r over a
/// window is chi-squared, with a degree of freedom for each row.
class ChiSquared final : public tb::Detector {
 public:
  explicit ChiSquared(tb::Setup& setup)
      : alpha_(
            setup.number("alpha", 1e-6, tb::between(0, 1), "Chance that a healthy sample alarms")),
        length_(setup.integer("window", 1, tb::between(1, 10000), "Samples to sum")),
        axes_(setup.axes("axes", tb::kAllAxes, "Rows to test")) {
    setup.subscribe("watch", &ChiSquared::test, this);
  }

 private:
  struct Term {
    tb::Time time_ns;
    double square;
    int rows;
  };

  void test(const tb::Innovation& whole) {
    const tb::Innovation innovation = whole.only(axes_);
    if (innovation.size() == 0 || rests_on_a_suspect_gyro(innovation)) return;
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
    const double threshold = tb::chi_squared_threshold(alpha_, rows);
    report(innovation, {.statistic = sum,
                        .threshold = threshold,
                        .kind = length_ == 1 ? "jump" : "inconsistent",
                        .onset_ns = window.front().time_ns,
                        .axes = sum > threshold ? culprit_axes(innovation) : 0});
  }

  /// Until it is known which gyro has failed, a conflict says nothing about the measurement.
  [[nodiscard]] bool rests_on_a_suspect_gyro(const tb::Innovation& innovation) const {
    for (auto rest = innovation.fused_sensors & ~channel().sensor_bit; rest != 0;
         rest &= rest - 1) {
      const tb_health& other = health(rest & (~rest + 1));
      if (other.state == TB_FAILED_SENSOR && other.isolated == 0 && other.axes == tb::kAttitude)
        return true;
    }
    return false;
  }

  /// The groups of rows that are themselves unlikely, so that the rest can still be used.
  [[nodiscard]] tb::Axes culprit_axes(const tb::Innovation& innovation) const {
    constexpr std::array<tb::Axes, 6> kGroups{tb::kHorizontal,         TB_AXIS_Z,
                                              TB_AXIS_VX | TB_AXIS_VY, TB_AXIS_VZ,
                                              tb::kAttitude,           TB_AXIS_OTHER};
    tb::Axes culprits = 0;
    for (const tb::Axes group : kGroups) {
      const tb::Innovation part = innovation.only(group);
      if (part.mahalanobis_squared() > tb::chi_squared_threshold(std::sqrt(alpha_), part.size()))
        culprits |= part.axes();
    }
    return culprits;
  }

  void state(tb::Archive& archive) override { archive(windows_); }

  double alpha_;
  int length_;
  tb::Axes axes_;
  tb::PerChannel<tb::Ring<Term>> windows_;
};

}  // namespace

TB_PLUGIN(ChiSquared, "chi_squared", "Tests innovations against their covariance")
