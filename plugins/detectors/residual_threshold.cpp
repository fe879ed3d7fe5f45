#include <tb/detector.hpp>

namespace {

/// Alarms, axis by axis, when a residual leaves a fixed band.
class ResidualThreshold final : public tb::Detector {
 public:
  explicit ResidualThreshold(tb::Setup& setup) {
    const tb::Names all(tb::kAxisNames.begin(), tb::kAxisNames.end());
    const tb::Names axes = setup.texts("axes", {"x", "y", "z"}, "Rows to test", all);
    const auto limits = [&](const char* key, double fallback, tb::Range range) {
      auto values = setup.numbers(key, {fallback}, range, "One for all axes, or one for each");
      if (values.size() != 1 && values.size() != axes.size()) {
        setup.refuse(key, "needs one value, or one for each of the axes");
      }
      values.resize(axes.size(), values.empty() ? fallback : values[0]);
      return values;
    };
    const auto upper = limits("upper", 0.5, tb::at_least(0));
    const auto lower = limits("lower", -0.5, {.maximum = 0});
    for (std::size_t i = 0; i < axes.size(); ++i) {
      const tb::Axes axis = 1U << (std::ranges::find(all, axes[i]) - all.begin());
      bands_.push_back({axis, lower[i], upper[i], "residual_" + axes[i]});
    }
    setup.subscribe("watch", &ResidualThreshold::test, this);
  }

 private:
  struct Band {
    tb::Axes axis;
    double lower;
    double upper;
    std::string kind;
  };

  void test(const tb::Innovation& innovation) {
    for (const Band& band : bands_) {
      const auto rows = std::span(innovation.row_axes).first(innovation.rows);
      const auto row = std::ranges::find(rows, band.axis);
      if (row == rows.end()) continue;
      const double residual = innovation.residual[static_cast<std::size_t>(row - rows.begin())];
      report(innovation, {.statistic = std::abs(residual),
                          .threshold = residual < 0 ? -band.lower : band.upper,
                          .kind = band.kind.c_str(),
                          .axes = band.axis});
    }
  }

  std::vector<Band> bands_;
};

}  // namespace

TB_PLUGIN(ResidualThreshold, "residual_threshold", "Holds each residual between two limits")
