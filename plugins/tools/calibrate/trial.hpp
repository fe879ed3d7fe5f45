#pragma once

#include <string>

namespace tb::tools {

/// How the flights that were left out of the fit fared, with or without the overlay.
struct Trial {
  double hours = 0;
  double alarms = 0;
  double ate_rmse_m = 0;  ///< NaN with no truth.
  int diverged = 0;
};

/// How `after` is worse than `before`, or nothing.
std::string harm_shown(const Trial& before, const Trial& after, double rate_per_hour);

}  // namespace tb::tools
