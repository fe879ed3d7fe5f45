#include <tb/detector.hpp>

namespace {

/// Page's test, both ways on each row of the normalised residual z:
///   sum = max(0, sum + z - slack)
/// It is the quickest test for a step of twice the slack. The fault began when the sum last left 0.
class Cusum final : public tb::Detector {
 public:
  explicit Cusum(tb::Setup& setup)
      : slack_(setup.number("slack", 0.5, tb::positive("sigma"),
                            "Half of the step that it looks for")),
        threshold_(setup.number("threshold", 15, tb::positive("sigma"), "Of the sum")),
        axes_(setup.axes("axes", tb::kAllAxes, "Rows to test")) {
    setup.subscribe("watch", &Cusum::test, this);
  }

 private:
  struct Sum {
    double value = 0;
    tb::Time since_ns = 0;
  };

  void test(const tb::Innovation& whole) {
    const tb::Innovation innovation = whole.only(axes_);
    if (innovation.size() == 0) return;
    tb::Evidence evidence{.threshold = threshold_, .kind = "bias"};
    for (std::size_t i = 0; i < 2 * innovation.rows; ++i) {
      const std::size_t row = i / 2;
      const double z = innovation.residual[row] / std::sqrt(innovation.covariance[row][row]);
      Sum& sum = sums_[channel()][i];
      if (sum.value == 0) sum.since_ns = innovation.time_ns;
      // Capped, so that it comes down soon after the fault ends. A NaN goes to the cap.
      sum.value =
          std::max(0.0, std::fmin(sum.value + (i % 2 == 0 ? z : -z) - slack_, 2 * threshold_));
      if (sum.value > threshold_) evidence.axes |= innovation.row_axes[row];
      if (sum.value > evidence.statistic) {
        evidence.statistic = sum.value;
        evidence.onset_ns = sum.since_ns;
      }
    }
    report(innovation, evidence);
  }

  void state(tb::Archive& archive) override { archive(sums_); }

  double slack_;
  double threshold_;
  tb::Axes axes_;
  tb::PerChannel<std::array<Sum, 2 * TB_MAX_ROWS>> sums_;
};

}  // namespace

TB_PLUGIN(Cusum, "cusum", "Finds a small lasting bias in innovations, and when it began")
