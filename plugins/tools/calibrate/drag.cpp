#include <numeric>

#include "fits.hpp"

namespace tb::tools {
namespace {

using Column = std::vector<double>;

// Ten seconds at 1 m/s, in samples of 0.1 s.
constexpr double kLeastMotion = 100;
constexpr int kRounds = 5;

template <class Values>
double dot(const Values& a, const Values& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Takes out of `values` their part along `direction`.
template <class Values>
void remove_along(Values& values, const Values& direction) {
  const double square = dot(direction, direction);
  const double share = square > 1e-9 ? dot(values, direction) / square : 0;
  for (std::size_t i = 0; i < values.size(); ++i) values[i] -= share * direction[i];
}

Triple across(Triple v, const Triple& axis) {
  remove_along(v, axis);
  return v;
}

double speed(const DragSample& it) { return std::sqrt(dot(it.velocity_mps, it.velocity_mps)); }

/// The velocity and the force across the axis, less all that an offset and a wind explain.
std::pair<Column, Column> unexplained(const std::vector<DragSample>& flight, const Triple& axis,
                                      bool windy) {
  std::vector<Column> columns;
  const auto add = [&](const auto& vector_of) {
    Column& column = columns.emplace_back();
    for (const DragSample& sample : flight) {
      for (const double value : across(std::invoke(vector_of, sample), axis))
        column.push_back(value);
    }
  };
  for (const Triple& offset : {Triple{1, 0, 0}, Triple{0, 1, 0}, Triple{0, 0, 1}}) {
    add([&](const DragSample& /*sample*/) { return offset; });
  }
  if (windy) {
    add(&DragSample::east);
    add(&DragSample::north);
  }
  const std::size_t nuisances = columns.size();
  add(&DragSample::velocity_mps);
  add(&DragSample::force_mps2);
  for (std::size_t i = 0; i < nuisances; ++i) {  // Gram-Schmidt
    for (std::size_t j = i + 1; j < columns.size(); ++j) remove_along(columns[j], columns[i]);
  }
  return {columns[nuisances], columns[nuisances + 1]};
}

}  // namespace

std::optional<DragFit> fit_drag(const std::vector<std::vector<DragSample>>& flights, bool windy,
                                double body_drag_per_m) {
  DragFit fit{0, {0, 0, 1}};
  double speed_sum = 0;
  double weight_sum = 0;
  for (int round = 0; round < kRounds; ++round) {
    Triple thrust{};  // the force with its drag taken out
    for (const auto& flight : flights) {
      for (const DragSample& sample : flight) {
        const Triple flow = across(sample.velocity_mps, fit.thrust_axis);
        for (std::size_t i = 0; i < 3; ++i)
          thrust[i] += sample.force_mps2[i] + fit.k_per_s * flow[i];
        speed_sum += speed(sample) * dot(flow, flow);
        weight_sum += dot(flow, flow);
      }
    }
    for (std::size_t i = 0; i < 3; ++i)
      fit.thrust_axis[i] = thrust[i] / std::sqrt(dot(thrust, thrust));

    double motion = 0;
    double product = 0;
    for (const auto& flight : flights) {
      const auto [velocity, force] = unexplained(flight, fit.thrust_axis, windy);
      motion += dot(velocity, velocity);
      product += dot(velocity, force);
    }
    if (!(motion >= kLeastMotion)) return {};
    fit.k_per_s = -product / motion;
  }
  fit.k_per_s -= body_drag_per_m * speed_sum / weight_sum;  // the slope holds both kinds of drag
  return fit;
}

}  // namespace tb::tools
