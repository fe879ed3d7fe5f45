#include "doppler_fit.hpp"

#include <Eigen/Core>

namespace tb {
namespace {

using Eigen::Matrix4d;
using Eigen::Vector4d;

constexpr double kBlockS = 0.9;
constexpr double kScaleSigma = 0.05;
constexpr double kDelaySigmaS = 0.2;
constexpr double kBiasSigmaMps = 0.3;
constexpr double kBiasWalk = 0.15;  // m/s/sqrt(s)
constexpr double kUsualWalkM2ps = 0.04;
constexpr double kScatterMemoryS = 40;
constexpr double kSignificantSigmas = 3;
constexpr double kOutlierSigmas = 4;

}  // namespace

DopplerFit::DopplerFit() {
  Matrix4d::Map(covariance_.data()).diagonal() =
      Vector4d(kScaleSigma, kDelaySigmaS, kBiasSigmaMps, kBiasSigmaMps).cwiseAbs2();
}

void DopplerFit::add(Time time_ns, double dt_s, const Triple& gap_m, const Triple& travel_m,
                     const Triple& speed_change_mps) {
  block_.dt_s += dt_s;
  for (std::size_t i = 0; i < 2; ++i) {
    block_.gap_m[i] += gap_m[i];
    block_.travel_m[i] += travel_m[i];
    block_.speed_change_mps[i] += speed_change_mps[i];
  }
  if (block_.dt_s >= kBlockS) update(time_ns, std::exchange(block_, {}));
}

void DopplerFit::update(Time time_ns, const Block& block) {
  auto x = Vector4d::Map(x_.data());
  auto P = Matrix4d::Map(covariance_.data());
  P.diagonal().tail<2>().array() += kBiasWalk * kBiasWalk * block.dt_s;
  const double noise_m2 = block.dt_s * std::max(scatter_.variance(kUsualWalkM2ps), kUsualWalkM2ps);
  const Triple usual_m = usual_gap_m(block.travel_m, block.speed_change_mps);
  double change_m2 = 0;
  for (std::size_t i = 0; i < 2; ++i) {
    Vector4d h(block.travel_m[i], block.speed_change_mps[i], 0, 0);
    h[2 + static_cast<Eigen::Index>(i)] = block.dt_s;
    const Vector4d Ph = P * h;
    const double residual_m = block.gap_m[i] - h.dot(x);
    // A jump is weighed down until it is no more than an outlier.
    const double variance_m2 =
        std::max(h.dot(Ph) + noise_m2, std::pow(residual_m / kOutlierSigmas, 2));
    x += Ph * residual_m / variance_m2;
    P -= Ph * Ph.transpose() / variance_m2;

    // From one block to the next a steady drift cancels, and the noise of both remains.
    const double rest_m = (block.gap_m[i] - usual_m[i]) / block.dt_s;
    change_m2 += std::pow(rest_m - std::exchange(rest_m_[i], rest_m), 2) * block.dt_s;
  }
  if (!std::isnan(change_m2))
    scatter_.add(time_ns, std::sqrt(change_m2 / 4), kUsualWalkM2ps, kScatterMemoryS);
}

double DopplerFit::significant(int index) const {
  const double value = Vector4d::Map(x_.data())[index];
  const double variance = Matrix4d::Map(covariance_.data())(index, index);
  return value * value > kSignificantSigmas * kSignificantSigmas * variance ? value : 0;
}

Triple DopplerFit::usual_gap_m(const Triple& travel_m, const Triple& speed_change_mps) const {
  return {(scale() * travel_m[0]) + (delay_s() * speed_change_mps[0]),
          (scale() * travel_m[1]) + (delay_s() * speed_change_mps[1]), 0};
}

}  // namespace tb
