#pragma once

#include <tb/random.hpp>

#include "grid.hpp"

namespace tb::laser {

/// The Rao-Blackwellised filter of Grisetti, Stachniss and Burgard: each particle is a path, and
/// the map that follows from it.
class ParticleFilter {
 public:
  ParticleFilter(int count, double cell_m, std::uint64_t seed)
      : particles_(count, {Grid(cell_m), {}}), random_(seed) {}

  /// `step` is the odometry since the last update, with its covariance in the frame it starts from.
  void update(const Pose2& step, const Matrix& covariance, std::span<const Return> cloud);
  /// Of the likeliest particle: a pose for each update.
  [[nodiscard]] const std::vector<Pose2>& path() const { return particles_[best_].path; }
  [[nodiscard]] int resamplings() const { return resamplings_; }

 private:
  struct Particle {
    Grid map;
    std::vector<Pose2> path;
    double log_weight = 0;      ///< Since the last resampling.
    double log_likelihood = 0;  ///< Of its whole path.
  };

  Pose2 draw(const Matrix& covariance);
  void resample_if_depleted();

  std::vector<Particle> particles_;
  Random random_;
  std::size_t best_ = 0;
  int resamplings_ = 0;
};

}  // namespace tb::laser
