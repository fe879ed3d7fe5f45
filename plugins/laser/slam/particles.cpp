#include "particles.hpp"

#include <algorithm>

#include "matcher.hpp"

namespace tb::laser {
namespace {

constexpr double kReachM = 0.15;
/// Beams are far from independent: a whole scan weighs as much as this many.
constexpr double kEvidence = 12;

}  // namespace

Pose2 ParticleFilter::draw(const Matrix& covariance) {
  // Particles spread further than a match can reach would never meet their maps again.
  const auto noise = [&](double variance) {
    return random_.normal(std::min(std::sqrt(std::max(variance, 0.0)), kReachM / 2));
  };
  const Ellipse shape(covariance[0][0], covariance[0][1], covariance[1][1]);
  const Xy shift_m{noise(shape.minor), noise(shape.major)};
  return {shape.minor_axis * shift_m, noise(covariance[2][2])};
}

void ParticleFilter::update(const Pose2& step, const Matrix& covariance,
                            std::span<const Return> cloud) {
  resample_if_depleted();
  const Matrix information = inverse(covariance);
  for (Particle& particle : particles_) {
    Pose2 pose = step;
    if (!particle.path.empty()) {
      const Pose2& last = particle.path.back();
      const Pose2 noise = draw(covariance);
      const Pose2 guess = last * Pose2{step.p_m + noise.p_m, step.yaw_rad + noise.yaw_rad};
      const Match found =
          match(particle.map, cloud, guess, guess, turned(information, last.turn()), kReachM);
      pose = found.pose;
      particle.log_weight += kEvidence * found.fit;
      particle.log_likelihood += kEvidence * found.fit;
    }
    particle.path.push_back(pose);
    particle.map.trace(pose, cloud);
  }
  best_ = std::ranges::max_element(particles_, {}, &Particle::log_likelihood) - particles_.begin();
}

void ParticleFilter::resample_if_depleted() {
  const double top = std::ranges::max_element(particles_, {}, &Particle::log_weight)->log_weight;
  const auto weight = [top](const Particle& it) { return std::exp(it.log_weight - top); };
  const auto count = static_cast<double>(particles_.size());
  double total = 0;
  double squares = 0;
  for (const Particle& particle : particles_) {
    total += weight(particle);
    squares += weight(particle) * weight(particle);
  }
  if (total * total / squares >= count / 2) return;

  std::vector<Particle> children;
  double due = -random_.uniform();
  for (const Particle& parent : particles_) {
    for (due += count * weight(parent) / total; due > 0 && children.size() < particles_.size();
         --due)
      children.emplace_back(parent).log_weight = 0;
  }
  particles_ = std::move(children);
  ++resamplings_;
}

}  // namespace tb::laser
