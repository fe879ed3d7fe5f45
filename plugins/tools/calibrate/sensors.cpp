#include <fmt/format.h>

#include "fits.hpp"
#include "flights.hpp"

namespace tb::tools {
namespace {

// Each delay costs two more runs of every flight, and a few flights settle it.
constexpr std::size_t kMostFlights = 8;
constexpr double kDelayStepS = 0.04;
constexpr double kLeastSeconds = 30;
// The force is a mean over the 0.1 s before its stamp.
constexpr double kForceAgeS = 0.05;

/// Which key holds the noise of the first rows of which measurement.
struct Measurement {
  const char* plugin;
  const char* part;
  const char* key;
  std::size_t rows;
};

constexpr std::array kMeasurements{Measurement{"pose", "pose", "position_noise", 3},
                                   Measurement{"gnss", "position", "position_noise", 2},
                                   Measurement{"gnss", "velocity", "velocity_noise", 2},
                                   Measurement{"baro", "height", "noise", 1}};

using Sensors = std::map<std::string, Configured>;
/// By the dotted key of their noise.
using Sums = std::map<std::string, InnovationSums>;

void add_innovations(const Replay& replay, const std::string& channel, std::size_t rows,
                     InnovationSums& total) {
  Names columns{"time"};
  for (std::size_t i = 0; i < rows; ++i) {
    columns.insert(columns.end(), {fmt::format("residual_{}", i),
                                   fmt::format("covariance_{}", i * (TB_MAX_ROWS + 1)),
                                   fmt::format("noise_variance_{}", i)});
  }
  std::vector<InnovationSums> sums(rows);
  replay.read(channel, columns, [&](const Names& row) {
    for (std::size_t i = 0; i < rows; ++i) {
      sums[i].add(to_number(row[0]), to_number(row[(3 * i) + 1]), to_number(row[(3 * i) + 2]),
                  to_number(row[(3 * i) + 3]));
    }
  });
  for (const InnovationSums& it : sums) total.merge(it);
}

Sums measure(const Flights& flights, const Sensors& sensors, const FlatConfig& settings) {
  Sums sums;
  flights.replay(muted(flights, settings), {"main.*.*"}, [&](const Replay& replay) {
    for (const auto& [table, sensor] : sensors) {
      for (const Measurement& it : kMeasurements) {
        for (const std::string& instance :
             sensor.plugin == it.plugin ? sensor.instances : Names{}) {
          add_innovations(replay, fmt::format("main.{}.{}", instance, it.part), it.rows,
                          sums[table + "." + it.key]);
        }
      }
    }
  });
  std::erase_if(sums, [](const auto& it) { return it.second.seconds() < kLeastSeconds; });
  return sums;
}

double cost_of(const Sums& sums, const std::string& table) {
  double cost = 0;
  for (const auto& [key, it] : sums) cost += key.starts_with(table + ".") ? it.cost() : 0;
  return cost;
}

void fit_delays_and_noise(const Flights& flights, const Sensors& sensors, Overlay& overlay) {
  Sums sums = measure(flights, sensors, overlay.values);
  for (const auto& [table, sensor] : sensors) {
    if (cost_of(sums, table) == 0) continue;
    const double delay_s = sensor.number("delay");
    Triple costs{0, cost_of(sums, table), 0};
    for (const int side : {-1, 1}) {
      FlatConfig trial = overlay.values;
      trial[table + ".delay"] = fmt::format("{}", delay_s + (side * kDelayStepS));
      costs[side < 0 ? 0 : 2] = cost_of(measure(flights, {{table, sensor}}, trial), table);
    }
    if (const auto shift_s = best_shift(costs, kDelayStepS)) {
      overlay.values[table + ".delay"] = fmt::format("{:.3f}", delay_s + *shift_s);
      sums = measure(flights, sensors, overlay.values);
    } else {
      overlay.notes.push_back(table + ": the flights support no other delay.");
    }
  }
  for (const auto& [key, it] : sums) {
    if (it.noise() > 0) overlay.values[key] = fmt::format("{:.3g}", it.noise());
  }
}

/// `row` is the time, q, v and the accelerometer's bias.
DragSample drag_sample(const Triple& force_mps2, const Names& row) {
  std::array<double, 11> numbers{};
  std::ranges::transform(row, numbers.begin(), to_number);
  const auto [time, x, y, z, w, vx, vy, vz, bx, by, bz] = numbers;
  const Triple east{1 - (2 * (y * y + z * z)), 2 * (x * y - z * w), 2 * (x * z + y * w)};
  const Triple north{2 * (x * y + z * w), 1 - (2 * (x * x + z * z)), 2 * (y * z - x * w)};
  const Triple up{2 * (x * z - y * w), 2 * (y * z + x * w), 1 - (2 * (x * x + y * y))};
  DragSample sample{{force_mps2[0] - bx, force_mps2[1] - by, force_mps2[2] - bz}, {}, east, north};
  for (std::size_t i = 0; i < 3; ++i) {
    sample.velocity_mps[i] = (vx * east[i]) + (vy * north[i]) + (vz * up[i]);
  }
  return sample;
}

std::vector<DragSample> drag_samples(const Replay& replay, const std::string& channel) {
  std::deque<std::pair<double, Triple>> forces;
  replay.read(channel, {"time", "accel_x", "accel_y", "accel_z"}, [&](const Names& row) {
    forces.emplace_back(to_number(row[0]) - kForceAgeS,
                        Triple{to_number(row[1]), to_number(row[2]), to_number(row[3])});
  });
  std::vector<DragSample> samples;
  replay.read("main.estimate",
              {"time", "q_x", "q_y", "q_z", "q_w", "v_x", "v_y", "v_z", "accel_bias_x",
               "accel_bias_y", "accel_bias_z"},
              [&](const Names& row) {
                for (; !forces.empty() && forces[0].first <= to_number(row[0]);
                     forces.pop_front()) {
                  samples.push_back(drag_sample(forces[0].second, row));
                }
              });
  return samples;
}

void fit_rotor_drag(const Flights& flights, const std::string& table, const Configured& sensor,
                    Overlay& overlay) {
  FlatConfig settings = muted(flights, overlay.values);
  settings[table + ".noise"] = "1e3";  // the velocity must owe nothing to the model being fitted
  const std::string channel = sensor.instances[0] + ".velocity";
  std::vector<std::vector<DragSample>> samples;
  flights.replay(settings, {"main.estimate", channel + "*"},
                 [&](const Replay& replay) { samples.push_back(drag_samples(replay, channel)); });
  const auto fit = fit_drag(samples, sensor.number("wind") > 0, sensor.number("body_drag"));
  if (!fit || fit->k_per_s < 0.01 || fit->k_per_s > 5) {
    overlay.notes.push_back(table + ": the flights move too little to show the drag.");
    return;
  }
  overlay.values[table + ".k"] = fmt::format("{:.3g}", fit->k_per_s);
  overlay.values[table + ".thrust_axis"] =
      fmt::format("[{:.3f}]", fmt::join(fit->thrust_axis, ", "));
}

}  // namespace

void fit_sensors(const Flights& flights, Overlay& overlay) {
  const auto estimators = flights.tables("estimator");
  const auto main = estimators.find("estimator.main");
  if (main == estimators.end() || main->second.plugin == "position_filter") {
    overlay.notes.emplace_back("No sensor was fitted: that takes an inertial [estimator.main].");
    return;
  }
  const Flights some = flights.some(kMostFlights);
  const Sensors sensors = some.tables("sensor");
  for (const auto& [table, sensor] : sensors) {
    if (sensor.plugin == "drag") fit_rotor_drag(some, table, sensor, overlay);
  }
  fit_delays_and_noise(some, sensors, overlay);
}

}  // namespace tb::tools
