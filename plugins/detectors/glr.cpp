#include <tb/detector.hpp>

namespace {

constexpr double kFallSigmas = 3;

/// The generalised likelihood-ratio test, for a step or a ramp of any size that began n samples
/// ago. With z the normalised residual and k = 1..n counting from the onset, each row adds
///   step: (sum z)^2 / n        ramp: (sum k z)^2 / sum k^2
/// which is chi-squared when healthy. The n and the shape that fit best give the onset.
class Glr final : public tb::Detector {
 public:
  explicit Glr(tb::Setup& setup)
      : alpha_(setup.number("alpha", 1e-7, tb::between(0, 1),
                            "Chance that a healthy sample alarms, at most")),
        longest_(static_cast<std::size_t>(
            setup.integer("window", 200, tb::between(1, 10000), "Samples in the longest window"))),
        correlation_(setup.number(
            "correlation", 1, tb::at_least(1),
            "Samples over which healthy residuals are alike; it multiplies the threshold")),
        axes_(setup.axes("axes", tb::kAllAxes, "Rows to test")) {
    setup.subscribe("watch", &Glr::test, this);
  }

 private:
  using Row = tb::Innovation::Row;
  struct Sample {
    tb::Time time_ns;
    Row z;
  };

  void test(const tb::Innovation& whole) {
    const tb::Innovation innovation = whole.only(axes_);
    if (innovation.size() == 0) return;
    tb::Ring<Sample>& window = windows_[channel()];
    Sample latest{innovation.time_ns, {}};
    for (std::size_t i = 0; i < innovation.rows; ++i) {
      latest.z[i] = innovation.residual[i] / std::sqrt(innovation.covariance[i][i]);
      // A residual that falls back at once was re-anchored or has healed: its past is over.
      if (!window.empty() && std::abs(window.back().z[i]) - std::abs(latest.z[i]) > kFallSigmas)
        window.clear();
    }
    window.push_back(latest);
    if (window.size() > longest_) window.pop_front();

    // Every window and shape is one more chance of a false alarm.
    const double share = alpha_ / static_cast<double>(2 * longest_);
    tb::Evidence evidence{
        .threshold = correlation_ * tb::chi_squared_threshold(share, innovation.size()),
        .kind = "bias"};
    Row step{};
    Row ramp{};
    for (std::size_t back = 1; back <= window.size() && !std::isnan(evidence.statistic); ++back) {
      const Sample& first = window[window.size() - back];
      double step_square = 0;
      double ramp_square = 0;
      for (std::size_t i = 0; i < innovation.rows; ++i) {
        step[i] += first.z[i];
        ramp[i] += step[i];  // an earlier onset adds one to every k
        step_square += step[i] * step[i];
        ramp_square += ramp[i] * ramp[i];
      }
      const auto n = static_cast<double>(back);
      const double ratio =
          std::max(step_square / n, 6 * ramp_square / (n * (n + 1) * ((2 * n) + 1)));
      if (ratio <= evidence.statistic) continue;
      evidence.statistic = ratio;
      evidence.onset_ns = first.time_ns;
    }
    report(innovation, evidence);
  }

  void state(tb::Archive& archive) override { archive(windows_); }

  double alpha_;
  std::size_t longest_;
  double correlation_;
  tb::Axes axes_;
  tb::PerChannel<tb::Ring<Sample>> windows_;
};

}  // namespace

TB_PLUGIN(Glr, "glr", "Likelihood-ratio test for steps and ramps, over a bank of windows")
