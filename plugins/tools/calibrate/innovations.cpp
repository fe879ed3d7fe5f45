#include "fits.hpp"

namespace tb::tools {

void InnovationSums::add(double time_s, double residual, double variance, double noise_variance) {
  if (!std::isfinite(residual / variance)) return;
  if (count_ == 0) {
    block_start_s_ = time_s;
    last_ = residual;
  }
  if (time_s - block_start_s_ >= 1) {
    ++blocks_;
    block_square_ += block_sum_ * block_sum_ / block_count_;
    block_start_s_ = time_s;
    block_sum_ = block_count_ = 0;
  }
  ++count_;
  cost_ += residual * residual / variance;
  state_variance_ += variance - noise_variance;
  step_square_ += (residual - last_) * (residual - last_);
  last_ = residual;
  block_sum_ += residual;
  ++block_count_;
}

void InnovationSums::merge(const InnovationSums& other) {
  count_ += other.count_;
  cost_ += other.cost_;
  state_variance_ += other.state_variance_;
  step_square_ += other.step_square_;
  blocks_ += other.blocks_;
  block_square_ += other.block_square_;
}

double InnovationSums::noise() const {
  return std::sqrt(
      std::max(step_square_ / count_ / 2, (block_square_ / blocks_) - (state_variance_ / count_)));
}

std::optional<double> best_shift(const Triple& costs, double step) {
  const double curvature = costs[0] + costs[2] - (2 * costs[1]);
  const double steps = (costs[0] - costs[2]) / (2 * curvature);
  if (std::abs(steps) <= 6 && curvature * steps * steps / 2 > 0.02 * costs[1]) return steps * step;
  return {};
}

}  // namespace tb::tools
