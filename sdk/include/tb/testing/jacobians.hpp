#pragma once

#include <tb/model.hpp>
#include <tb/random.hpp>

namespace tb {

/// A state with every member drawn at random.
State random_state(Random& random);

/// The largest gap between a model's Jacobians and central differences of its residual, over both
/// moments and the extra states. Expect under 1e-6.
double jacobian_error(const tb_model& model, const void* measurement, const Point& point);

}  // namespace tb
