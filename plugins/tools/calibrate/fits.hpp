#pragma once

#include <deque>
#include <optional>

#include "../common/files.hpp"

// The estimators behind `calibrate`. They know no file and no run.

namespace tb::tools {

/// The level at which a test would have raised a fault: the least of its latest results, over as
/// many as the fault bus needs to confirm one.
class ConfirmedLevel {
 public:
  ConfirmedLevel(std::size_t confirm, double confirm_s)
      : confirm_(confirm), confirm_s_(confirm_s) {}

  /// 0 until there are enough results.
  double add(double time_s, double level);

 private:
  std::size_t confirm_;
  double confirm_s_;
  std::deque<std::pair<double, double>> window_;
};

/// The level that `allowed` of these peaks are expected to pass. For fewer than three it
/// extrapolates an exponential tail, and stays above every peak. Empty if they show no tail.
std::optional<double> level_passed_by(std::vector<double> peaks, double allowed);

/// Sums over one row of innovations, in one flight or several.
class InnovationSums {
 public:
  /// `variance` is the innovation's, and `noise_variance` the sensor's share of it.
  void add(double time_s, double residual, double variance, double noise_variance);
  /// Adds another row or flight.
  void merge(const InnovationSums& other);

  /// The mean square of the residual in sigmas.
  [[nodiscard]] double cost() const { return cost_ / count_; }
  /// The white noise that explains the scatter of one-second means, so that errors which last
  /// count for more; and at least the scatter from sample to sample.
  [[nodiscard]] double noise() const;
  [[nodiscard]] double seconds() const { return blocks_; }

 private:
  double count_ = 0;
  double cost_ = 0;
  double state_variance_ = 0;
  double step_square_ = 0;
  double blocks_ = 0;
  double block_square_ = 0;

  double last_ = 0;
  double block_start_s_ = 0;
  double block_sum_ = 0;
  double block_count_ = 0;
};

/// Where the parabola through the costs at -step, 0 and step is least. Empty unless that is within
/// six steps and lowers the cost by 2%.
std::optional<double> best_shift(const Triple& costs, double step);

/// All in the IMU frame.
struct DragSample {
  Triple force_mps2;
  Triple velocity_mps;
  Triple east;
  Triple north;
};

struct DragFit {
  double k_per_s;
  Triple thrust_axis;
};

/// Least squares on: force across the axis = offset - k (velocity - wind) across it. Each flight
/// has its own offset and, if `windy`, its own steady wind. Empty if the vehicle moved too little.
std::optional<DragFit> fit_drag(const std::vector<std::vector<DragSample>>& flights, bool windy,
                                double body_drag_per_m = 0);

}  // namespace tb::tools
