#pragma once

namespace tb {

/// The value that a chi-squared variable exceeds with probability `alpha`. Recent answers are
/// cached, so it can be called for every sample.
double chi_squared_threshold(double alpha, int degrees_of_freedom);

}  // namespace tb
