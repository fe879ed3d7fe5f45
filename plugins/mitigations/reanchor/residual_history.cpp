#include "residual_history.hpp"

#include <numbers>
#include <utility>

namespace tb {
namespace {

constexpr Time kLongestGapNs = 1'500'000'000;
// How wrong the estimate's acceleration may be, as when it is tilted by 15 degrees.
constexpr double kAccelErrorMps2 = 2.5;

double wrapped(Axes axis, double value) {
  return axis == TB_AXIS_YAW ? std::remainder(value, 2 * std::numbers::pi) : value;
}

}  // namespace

bool is_steady(const Innovation& first, const Innovation& latest, Axes axes, double gate_sigmas) {
  if (first.row_axes != latest.row_axes) return false;
  for (std::size_t i = 0; i < latest.rows; ++i) {
    if ((latest.row_axes[i] & axes) == 0) continue;
    const auto sigma = [i](const Innovation& it) {
      return std::sqrt(std::max(it.covariance[i][i] - it.noise_variance[i], 0.0));
    };
    const bool curable = (latest.row_axes[i] & latest.anchorable_axes) != 0;
    const double change =
        wrapped(latest.row_axes[i], latest.residual[i] - (curable ? first.residual[i] : 0));
    const double drift = sigma(latest) - (curable ? sigma(first) : 0);
    const bool steady = std::abs(change) <=
                        gate_sigmas * std::sqrt((2 * latest.noise_variance[i]) + (drift * drift));
    if (!steady) return false;
  }
  return true;
}

// A drifting estimate leaves the change of a velocity's residual small, and the second difference
// of a position's. Their noise has 2 and 6 times the variance of a sample.
void ResidualHistory::add(const Innovation& innovation, bool trusted, double gate_sigmas) {
  const Time step_ns = innovation.time_ns - last_ns_;
  if (step_ns <= 0) return;
  last_ns_ = innovation.time_ns;
  if (step_ns > kLongestGapNs) rough_ns_ = began_ns_ = trusted_ns_ = last_ns_;
  if (trusted) trusted_ns_ = last_ns_;
  const double dt_s = to_seconds(step_ns);
  for (std::size_t i = 0; i < innovation.rows; ++i) {
    const double change =
        innovation.residual[i] - std::exchange(residual_[i], innovation.residual[i]);
    const double bend = change - (dt_s * std::exchange(rate_[i], change / dt_s));
    const double sigma = gate_sigmas * std::sqrt(innovation.noise_variance[i]);
    const Axes axis = innovation.row_axes[i];
    if (((axis & kPosition) != 0 &&
         !(std::abs(bend) <= (std::sqrt(6) * sigma) + (kAccelErrorMps2 * dt_s * dt_s))) ||
        ((axis & kVelocity) != 0 &&
         !(std::abs(change) <= (std::sqrt(2) * sigma) + (kAccelErrorMps2 * dt_s)))) {
      rough_ns_ = last_ns_;
    }
  }
}

}  // namespace tb
