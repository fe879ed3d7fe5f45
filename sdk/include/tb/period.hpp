#pragma once

#include <algorithm>

namespace tb {

/// The usual step between a channel's samples. It follows the median, so a dropout does not teach
/// it that the channel is slow.
class Period {
 public:
  void add(double step_s) {
    if (step_s <= 0) return;
    period_s_ = period_s_ == 0 ? step_s : std::clamp(step_s, period_s_ / 1.1, period_s_ * 1.1);
  }
  /// 0 until there has been a step.
  [[nodiscard]] double seconds() const { return period_s_; }

 private:
  double period_s_ = 0;
};

}  // namespace tb
