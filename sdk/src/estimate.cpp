#include <tb/estimate.hpp>

namespace tb {

Axes Innovation::axes() const {
  Axes all = 0;
  for (std::uint32_t i = 0; i < rows; ++i) all |= row_axes[i];
  return all;
}

// With S = L L', it is the squared length of L^-1 r. Written out so that detectors need no Eigen.
double Innovation::mahalanobis_squared() const {
  std::array<Row, TB_MAX_ROWS> lower;
  Row whitened;
  double sum = 0;
  for (std::uint32_t i = 0; i < rows; ++i) {
    double rest = residual[i];
    for (std::uint32_t j = 0; j <= i; ++j) {
      double entry = covariance[i][j];
      for (std::uint32_t k = 0; k < j; ++k) entry -= lower[i][k] * lower[j][k];
      if (j < i) {
        lower[i][j] = entry / lower[j][j];
        rest -= lower[i][j] * whitened[j];
      } else if (entry > 0) {
        lower[i][i] = std::sqrt(entry);
      } else {
        return kAbsent;
      }
    }
    whitened[i] = rest / lower[i][i];
    sum += whitened[i] * whitened[i];
  }
  return sum;
}

Innovation Innovation::only(Axes wanted) const {
  Innovation part{.time_ns = time_ns,
                  .fused_sensors = fused_sensors,
                  .anchorable_axes = anchorable_axes & wanted,
                  .frame_yaw_rad = frame_yaw_rad,
                  .frame_yaw_sigma_rad = frame_yaw_sigma_rad};
  for (std::uint32_t i = 0; i < rows; ++i) {
    if ((row_axes[i] & wanted) == 0) continue;
    const std::uint32_t row = part.rows++;
    part.row_axes[row] = row_axes[i];
    part.measured[row] = measured[i];
    part.residual[row] = residual[i];
    part.noise_variance[row] = noise_variance[i];
    for (std::uint32_t j = 0, column = 0; j < rows; ++j) {
      if ((row_axes[j] & wanted) != 0) part.covariance[row][column++] = covariance[i][j];
    }
  }
  return part;
}

}  // namespace tb
