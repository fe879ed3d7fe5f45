#include <tb/testing/jacobians.hpp>

namespace tb {
namespace {

constexpr double kStep = 1e-6;
constexpr std::size_t kMoment = TB_ERROR_SIZE;

/// The residual after a nudge to one element of: error now, error before, extras.
tb_residual nudged(const tb_model& model, const void* measurement, Point point, std::size_t element,
                   double step) {
  std::array<double, (2 * kMoment) + TB_MAX_EXTRAS> change{};
  change[element] = step;
  point.now.correct(change.data());
  point.before.correct(&change[kMoment]);
  for (std::size_t i = 0; i < point.extras.size(); ++i)
    change[(2 * kMoment) + i] += point.extras[i];

  const tb_state now = to_abi(point.now);
  const tb_state before = to_abi(point.before);
  const tb_point abi{&now, model.moments == 2 ? &before : nullptr, &change[2 * kMoment]};
  tb_residual out{};
  if (model.evaluate(model.self, measurement, &abi, &out) != TB_OK || out.rows == 0) {
    throw std::runtime_error("the model gives no residual at this point");
  }
  return out;
}

double claimed(const tb_residual& at, std::size_t row, std::size_t element) {
  if (element < kMoment) return at.d_now[row][element];
  if (element < 2 * kMoment) return at.d_before[row][element - kMoment];
  return at.d_extras[row][element - (2 * kMoment)];
}

}  // namespace

State random_state(Random& random) {
  const auto draw = [&](double sigma) {
    return vector({random.normal(sigma), random.normal(sigma), random.normal(sigma)});
  };
  return {draw(5), draw(2), exp_so3(draw(1)), draw(0.02), draw(0.1), draw(0.5), draw(5)};
}

double jacobian_error(const tb_model& model, const void* measurement, const Point& point) {
  const tb_residual at = nudged(model, measurement, point, 0, 0);
  double worst = 0;
  for (std::size_t element = 0; element < (2 * kMoment) + model.extra_count; ++element) {
    const tb_residual above = nudged(model, measurement, point, element, kStep);
    const tb_residual below = nudged(model, measurement, point, element, -kStep);
    for (std::size_t row = 0; row < at.rows; ++row) {
      const double slope = (below.residual[row] - above.residual[row]) / (2 * kStep);
      const double gap = std::abs(slope - claimed(at, row, element));
      if (std::isnan(gap)) return gap;
      worst = std::max(worst, gap);
    }
  }
  return worst;
}

}  // namespace tb
