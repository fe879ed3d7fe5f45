#pragma once

#include <guard/scatter.hpp>
#include <tb/archive.hpp>
#include <tb/message.hpp>

namespace tb {

/// Learns in flight how a velocity differs from the rate of the position that it is held against.
/// Over each second, the level gap between the two tracks grows by
///   scale * travel + delay * (change of velocity) + bias * dt + noise
/// A Kalman filter estimates the first three. The bias may change quickly, and so takes up any
/// drift. A fault is therefore not learned: only what follows the vehicle's manoeuvres is.
class DopplerFit {
 public:
  DopplerFit();

  /// Learns from a step of the two tracks.
  void add(Time time_ns, double dt_s, const Triple& gap_m, const Triple& travel_m,
           const Triple& speed_change_mps);

  /// How much of a step's gap is this sensor's usual error. Only what is beyond doubt counts.
  [[nodiscard]] Triple usual_gap_m(const Triple& travel_m, const Triple& speed_change_mps) const;
  /// The variance that the rest gains in a second, on each axis.
  [[nodiscard]] double walk_m2ps() const { return scatter_.variance(0); }
  [[nodiscard]] double scale() const { return significant(0); }
  [[nodiscard]] double delay_s() const { return significant(1); }

  void state(Archive& archive) { archive(x_, covariance_, block_, rest_m_, scatter_); }

 private:
  struct Block {
    double dt_s = 0;
    Triple gap_m{};
    Triple travel_m{};
    Triple speed_change_mps{};
  };

  void update(Time time_ns, const Block& block);
  [[nodiscard]] double significant(int index) const;

  std::array<double, 4> x_{};  ///< Scale, delay, and the bias on two axes.
  std::array<double, 16> covariance_{};
  Block block_;
  Triple rest_m_ = kAbsentTriple;  ///< Of the last block, for each second.
  RunningScatter scatter_;
};

}  // namespace tb
