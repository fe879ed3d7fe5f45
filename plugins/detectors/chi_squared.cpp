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
    if (innovation.size() == 0) return;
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
    report(innovation, {.statistic = sum,
                        .threshold = tb::chi_squared_threshold(alpha_, rows),
                        .kind = length_ == 1 ? "jump" : "inconsistent",
                        .onset_ns = window.front().time_ns});
  }

  void state(tb::Archive& archive) override { archive(windows_); }

  double alpha_;
  int length_;
  tb::Axes axes_;
  tb::PerChannel<tb::Ring<Term>> windows_;
};

}  // namespace

TB_PLUGIN(ChiSquared, "chi_squared", "Tests innovations against their covariance")
