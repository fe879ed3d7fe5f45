#include <tb/sink.hpp>

#include "common/comparison.hpp"

namespace {

/// Scores the estimate against truth, if there is any, into summary.json.
class Score final : public tb::Sink {
 public:
  explicit Score(tb::Setup& setup)
      : aligned_(
            setup.flag("align", true, "First fit the truth's yaw and origin to the estimate")) {
    setup.subscribe(
        {"estimate", {"output.estimate", "*"}, "The estimate", TB_READ_ONE | TB_READ_OPTIONAL},
        &Score::add<tb::Estimate>, this);
    setup.subscribe({"truth", {"truth"}, "The true poses", TB_READ_ONE | TB_READ_OPTIONAL},
                    &Score::add<tb::Pose>, this);
  }

 private:
  template <class M>
  void add(const M& message) {
    comparison_.add(message);
  }

  void finish() override {
    if (comparison_.pairs().empty()) return;
    if (aligned_) comparison_.align(std::numeric_limits<tb::Time>::max());
    double square_sum = 0;
    double z_square_sum = 0;
    double largest_m = 0;
    for (const auto& pair : comparison_.pairs()) {
      const auto [x, y, z] = pair.error_m();
      square_sum += (x * x) + (y * y) + (z * z);
      z_square_sum += z * z;
      largest_m = std::max(largest_m, std::hypot(x, y, z));
    }
    const auto count = static_cast<double>(comparison_.pairs().size());
    summarise("scores", "ate_rmse", std::sqrt(square_sum / count));
    summarise("scores", "z_rmse", std::sqrt(z_square_sum / count));
    summarise("scores", "max_error", largest_m);
  }

  bool aligned_;
  tb::Comparison comparison_;
};

}  // namespace

TB_PLUGIN(Score, "score", "Scores the estimate against truth")
