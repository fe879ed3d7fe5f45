#pragma once

#include "examples.hpp"

namespace tb::tools {

/// A known target and what was predicted for it.
struct Outcome {
  const Flight* flight;
  double time_s;
  double target;
  double mean;
  double sigma;
  bool in_range;

  [[nodiscard]] double z() const { return (target - mean) / sigma; }
};
using Outcomes = std::vector<Outcome>;

/// For each output. It runs the model as a plugin would.
std::vector<Outcomes> try_out(const learned::ModelFile& model, const Flights& flights);

/// The mean negative log-likelihood, in the normalised units of training.
double loss_of(const learned::ModelFile& model, const std::vector<Outcomes>& outcomes);

double mean_over(const Outcomes& outcomes, const std::function<double(const Outcome&)>& value);
double rmse_of(const Outcomes& outcomes);
double share_within(const Outcomes& outcomes, double sigmas);
/// The lag at which the autocorrelation of the standardised error falls to 1 / e.
double correlation_time_s(const Outcomes& outcomes, double rate_hz);

}  // namespace tb::tools
