#include "scores.hpp"

#include <cmath>

namespace tb::tools {

std::vector<Outcomes> try_out(const learned::ModelFile& model, const Flights& flights) {
  learned::Predictor predictor(model);
  std::vector<Outcomes> all(model.outputs.size());
  for (const Flight& flight : flights) {
    predictor.reset();
    for (std::size_t row = 0; row < flight.size(); ++row) {
      const learned::Prediction& it = predictor.step(flight.row(row).first(model.inputs.size()));
      for (std::size_t i = 0; i < all.size(); ++i) {
        const double target = flight.row(row)[model.inputs.size() + i];
        if (!std::isfinite(target)) continue;
        all[i].push_back({&flight, flight.times_s[row], target, it.mean[i],
                          std::sqrt(it.variance[i]), it.in_range});
      }
    }
  }
  return all;
}

double loss_of(const learned::ModelFile& model, const std::vector<Outcomes>& outcomes) {
  double sum = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    sum += mean_over(outcomes[i], [&](const Outcome& it) {
      return std::log(it.sigma / model.outputs[i].scale) + (it.z() * it.z() / 2);
    });
  }
  return sum / static_cast<double>(outcomes.size());
}

double mean_over(const Outcomes& outcomes, const std::function<double(const Outcome&)>& value) {
  double sum = 0;
  for (const Outcome& it : outcomes) sum += value(it);
  return sum / static_cast<double>(outcomes.size());
}

double rmse_of(const Outcomes& outcomes) {
  return std::sqrt(mean_over(outcomes, [](auto& it) { return std::pow(it.target - it.mean, 2); }));
}

double share_within(const Outcomes& outcomes, double sigmas) {
  return mean_over(outcomes, [&](auto& it) { return std::abs(it.z()) <= sigmas ? 1 : 0; });
}

double correlation_time_s(const Outcomes& outcomes, double rate_hz) {
  const auto covariance = [&](std::size_t lag) {
    double sum = 0;
    for (std::size_t i = lag; i < outcomes.size(); ++i) {
      const Outcome& earlier = outcomes[i - lag];
      if (earlier.flight == outcomes[i].flight) sum += earlier.z() * outcomes[i].z();
    }
    return sum;
  };
  const double threshold = covariance(0) / std::exp(1);
  std::size_t lag = 1;
  while (covariance(lag) > threshold) lag += 1 + (lag / 10);
  return static_cast<double>(lag - 1) / rate_hz;
}

}  // namespace tb::tools
