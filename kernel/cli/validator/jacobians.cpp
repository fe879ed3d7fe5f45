#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <tb/testing/jacobians.hpp>

#include "checks.hpp"

namespace tb::validator {
namespace {

constexpr std::size_t kPoints = 40;
constexpr double kTolerance = 1e-4;

/// Near upright and off the ground, where every model holds.
State likely_state(Random& random) {
  State state = random_state(random);
  state.p_world_imu_m.z() = random.uniform(2, 10);
  state.q_world_imu =
      from_roll_pitch_yaw({random.normal(0.2), random.normal(0.2), random.uniform(-3, 3)});
  return state;
}

/// Steps the state to where the residual is zero, by the model's own Jacobian.
State fitted(const tb_model& model, const void* measurement, const Point& point) {
  constexpr int kSteps = 30;
  State now = point.now;
  const tb_state before = to_abi(point.before);
  for (int i = 0; i < kSteps; ++i) {
    const tb_state raw = to_abi(now);
    const tb_point at{&raw, model.moments == 2 ? &before : nullptr, point.extras.data()};
    tb_residual out{};
    model.evaluate(model.self, measurement, &at, &out);
    const Residual rows(out);
    const Eigen::MatrixXd H = rows.d_now;
    const Eigen::MatrixXd gram = H.lazyProduct(H.transpose());
    const Eigen::VectorXd step =
        H.transpose().lazyProduct(gram.ldlt().solve(Eigen::VectorXd(rows.residual)).eval());
    now.correct(step.data());
  }
  return now;
}

/// Jacobians often leave out terms that vanish with the residual, so they get a second chance
/// there. None if the model says nothing at the point that was drawn.
std::optional<double> error_at_random(const Kept& measurement, Random& random) {
  const tb_model& model = *measurement.channel->model;
  std::vector<double> extras;
  for (const tb_extra& it : std::span(model.extras, model.extra_count))
    extras.push_back(it.initial + random.normal(std::min(it.sigma, 0.1)));
  try {
    Point point{likely_state(random), likely_state(random), extras};
    const double error = jacobian_error(model, measurement.words.data(), point);
    if (error <= kTolerance) return error;
    point.now = fitted(model, measurement.words.data(), point);
    return std::fmin(error, jacobian_error(model, measurement.words.data(), point));
  } catch (const std::runtime_error&) {
    return {};
  }
}

}  // namespace

std::string check_jacobians(const Trial& trial) {
  if (std::strcmp(trial.entry->kind, "sensor") != 0) throw Refusal("it is no sensor");
  Stage stage(trial);
  stage.run();
  std::map<std::string, std::vector<const Kept*>> by_channel;
  for (const Kept& it : stage.measurements) by_channel[it.channel->name].push_back(&it);
  Random random;
  int points = 0;
  for (const auto& [name, all] : by_channel) {
    *trial.doing = {Text<160>("the model of " + name)};
    for (std::size_t i = 0; i < kPoints; ++i) {
      const auto error = error_at_random(*all[i * all.size() / kPoints], random);
      if (error && !(*error <= kTolerance)) {
        throw Finding(fmt::format(
            "a Jacobian of {} is off by {:.3g}; it must be that of the prediction, with the "
            "attitude error in the world frame",
            name, *error));
      }
      points += error ? 1 : 0;
    }
  }
  if (points == 0) throw Refusal("it gave no measurement with a model on this flight");
  return fmt::format("they match differences at {} points", points);
}

}  // namespace tb::validator
