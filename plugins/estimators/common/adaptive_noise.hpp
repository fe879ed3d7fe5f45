#pragma once

#include <array>
#include <tb/model.hpp>

namespace tb::eskf {

/// Learns by how much each row of one measurement is noisier than stated: covariance matching, made
/// robust so that it does not learn a fault.
///
/// It looks at differences of the residual, which a step or a drift hardly changes, and tracks
/// their median, which outliers do not move. With a and b the variances that differences over one
/// and over four samples show, less the prediction's own, first-order correlation rho makes
///   b / a ~ 1 / (1 - rho),   and the white noise of equal weight   a (1 + rho) / (1 - rho)^2.
/// The noise is only ever raised.
class AdaptiveNoise {
 public:
  /// Raises the noise of a residual that its model has just filled in.
  void apply(tb_residual& residual) const;

  /// `residual` has had `apply`, and `variances` are those of its innovation. An unhealthy sample
  /// is skipped, except in the first seconds, when there is no healthy noise to hold it against.
  void learn(Time time_ns, const tb_residual& residual, std::span<const double> variances,
             bool healthy);

  /// The axes of the worst row, and the factor on its sigma.
  [[nodiscard]] std::pair<Axes, double> worst() const;

 private:
  static constexpr std::size_t kLag = 4;

  struct Learned {
    float near_sigma = 1;
    float far_sigma = 1;
    float factor = 1;
  };
  struct Row {
    Axes axes = 0;
    std::array<float, kLag> past{};  ///< Residuals in stated sigmas, the latest first.
    Learned now{};
    Learned old{};
    Learned older{};  ///< From one to two memories ago.
  };

  void fail(Time time_ns);

  std::array<Row, TB_MAX_ROWS> rows_{};
  Time last_ns_ = kNever;
  Time failed_ns_ = kNever;
  double age_s_ = 0;
  double kept_s_ = 0;
  std::uint32_t count_ = 0;
  std::uint32_t unbroken_ = 0;   ///< Samples in a row that were learned from,
  std::uint32_t unhealthy_ = 0;  ///< or that were not healthy.
};

}  // namespace tb::eskf
