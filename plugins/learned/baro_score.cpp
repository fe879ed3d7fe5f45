#include <tb/sink.hpp>

#include "../common/models/gnss_models.hpp"
#include "../common/models/height_models.hpp"
#include "heights.hpp"

namespace tb::learned {
namespace {

/// Scores the measurement itself, before any estimator.
class BaroScore final : public Sink {
 public:
  explicit BaroScore(Setup& setup)
      : aligned_(setup.integer("align", 20, between(1, 1e6),
                               "Over this many first samples, the error is taken to be 0")) {
    setup.subscribe({"baro", {"baro0.height"}, "The measurement", TB_READ_ONE},
                    &BaroScore::add_height, this);
    setup.subscribe({"truth", {"truth"}, "The true poses", TB_READ_ONE | TB_READ_OPTIONAL},
                    &BaroScore::add_truth, this);
    setup.subscribe({"gnss",
                     {"gnss0.position"},
                     "Stands in where there is no truth",
                     TB_READ_ONE | TB_READ_OPTIONAL},
                    &BaroScore::add_gnss, this);
  }

 private:
  void add_height(const Height& height) {
    measured_.add(height.time_ns, height.height_m);
    sigmas_m_.emplace_back(height.time_ns, height.sigma_m);
  }
  void add_truth(const Pose& truth) { truth_.add(truth.time_ns, truth.p_frame_body_m[2]); }
  void add_gnss(const GnssVector& position) { gnss_.add(position.time_ns, position.value[2]); }

  void finish() override {
    const Heights errors = measured_.error_against(truth_.empty() ? gnss_ : truth_, aligned_);
    if (errors.empty()) return warn("scored nothing: it needs truth or GNSS beside the barometer");
    double count = 0;
    double sum_m2 = 0;
    double bounded = 0;
    double within = 0;
    for (const auto& [time_ns, sigma_m] : sigmas_m_) {
      const double error_m = errors.at(time_ns);
      if (std::isnan(error_m)) continue;
      ++count;
      sum_m2 += error_m * error_m;
      bounded += std::isnan(sigma_m) ? 0 : 1;
      within += std::abs(error_m) <= 3 * sigma_m ? 1 : 0;
    }
    summarise("scores", "baro_rmse", std::sqrt(sum_m2 / count));
    if (bounded > 0) summarise("scores", "baro_within_3_sigma", within / bounded);
  }

  int aligned_;
  Heights measured_;
  Heights truth_;
  Heights gnss_;
  std::vector<std::pair<Time, double>> sigmas_m_;
};

}  // namespace
}  // namespace tb::learned

TB_PLUGIN(tb::learned::BaroScore, "baro_score",
          "Scores a barometer's height and its predicted sigma against truth or GNSS")
