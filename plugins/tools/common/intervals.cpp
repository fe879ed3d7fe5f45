#include "intervals.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numeric>

namespace tb::tools {
namespace {

constexpr double kTail = 0.025;

}  // namespace

double student_quantile(double degrees_of_freedom) {
  return quantile(boost::math::students_t(degrees_of_freedom), 1 - kTail);
}

Interval mean_of(std::span<const double> values) {
  if (values.empty()) return {};
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  if (values.size() == 1) return {mean};
  double square_sum = 0;
  for (const double value : values) square_sum += (value - mean) * (value - mean);
  const double half = student_quantile(count - 1) * std::sqrt(square_sum / (count - 1) / count);
  return {mean, mean - half, mean + half};
}

Interval share_of(double count, double total) {
  if (total <= 0) return {};
  const double z_square = kNormalQuantile * kNormalQuantile;
  const double middle = (count + (z_square / 2)) / (total + z_square);
  const double half = kNormalQuantile / (total + z_square) *
                      std::sqrt((count * (total - count) / total) + (z_square / 4));
  return {count / total, count > 0 ? middle - half : 0, count < total ? middle + half : 1};
}

Interval rate_of(double count, double exposure) {
  if (exposure <= 0) return {};
  return {count / exposure, count > 0 ? boost::math::gamma_p_inv(count, kTail) / exposure : 0,
          boost::math::gamma_q_inv(count + 1, kTail) / exposure};
}

}  // namespace tb::tools
