#include "trial.hpp"

#include <fmt/format.h>

#include <cmath>

namespace tb::tools {
namespace {

// How often an overlay that has just the rate that was asked for may be refused.
constexpr double kRisk = 0.1;
constexpr double kErrorFactor = 1.1;
constexpr double kErrorSlackM = 0.005;

/// The probability of a Poisson count of `count` or more.
double poisson_tail(double count, double mean) {
  double below = 0;
  for (int k = 0; k < count; ++k)
    below += std::exp((k * std::log(mean)) - mean - std::lgamma(k + 1));
  return 1 - below;
}

}  // namespace

std::string harm_shown(const Trial& before, const Trial& after, double rate_per_hour) {
  if (after.diverged > before.diverged)
    return fmt::format("{} diverge, against {}", after.diverged, before.diverged);
  // Thresholds that were too high come down, so more alarms are no harm while the rate allows them.
  if (after.alarms > before.alarms &&
      poisson_tail(after.alarms, rate_per_hour * after.hours) < kRisk)
    return fmt::format("{} false alarms, against {}", after.alarms, before.alarms);
  if (after.ate_rmse_m > (kErrorFactor * before.ate_rmse_m) + kErrorSlackM)
    return fmt::format("an ate_rmse of {:.3g} m, against {:.3g} m", after.ate_rmse_m,
                       before.ate_rmse_m);
  return "";
}

}  // namespace tb::tools
