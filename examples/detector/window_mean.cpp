#include <deque>
#include <tb/detector.hpp>

namespace {

/// Healthy residuals average out. With z each residual in sigmas, over the last n of them,
///   statistic = |sum of z|^2 / n
/// is chi-squared, so a bias too small to see in one sample shows in the sum.
class WindowMean final : public tb::Detector {
 public:
  explicit WindowMean(tb::Setup& setup)
      : length_(setup.integer("window", 20, tb::between(1, 10000), "Samples to average")),
        alpha_(setup.number("alpha", 1e-9, tb::between(0, 1), "Chance of a false alarm")) {
    setup.subscribe("watch", &WindowMean::test, this);
  }

 private:
  using Row = tb::Innovation::Row;

  void test(const tb::Innovation& innovation) {
    std::deque<Row>& window = windows_[channel()];
    Row& newest = window.emplace_back();
    for (int i = 0; i < innovation.size(); ++i) {
      newest[i] = innovation.residual[i] / std::sqrt(innovation.covariance[i][i]);
    }
    if (std::ssize(window) > length_) window.pop_front();

    double statistic = 0;
    for (int i = 0; i < innovation.size(); ++i) {
      double sum = 0;
      for (const Row& z : window) sum += z[i];
      statistic += sum * sum / static_cast<double>(window.size());
    }
    // Report quiet results too: the fault bus needs them to see a sensor recover.
    report(innovation, {.statistic = statistic,
                        .threshold = tb::chi_squared_threshold(alpha_, innovation.size()),
                        .kind = "bias"});
  }

  /// All that depends on past messages, so that the kernel can go back in time.
  void state(tb::Archive& archive) override { archive(windows_); }

  int length_;
  double alpha_;
  tb::PerChannel<std::deque<Row>> windows_;
};

}  // namespace

TB_PLUGIN(WindowMean, "window_mean", "Tests the mean of the latest innovations")
