#pragma once

#include <span>

namespace tb {

/// One account of what is wrong, and the filter that is sound under it.
struct Hypothesis {
  double prior = 1;
  double offset_m = 0;  ///< The filter's separation from the estimate, plus its nominal bias.
  double sigma_m = 0;   ///< In the level plane, along the major axis.
};

/// The least level that the error passes with no more than `risk`, by multiple-hypothesis solution
/// separation (Pervan, Pullen and Christie 1998; Blanch et al. 2015):
///   sum over k of prior_k Q((level - offset_k) / sigma_k) = risk
/// Q is the tail of a normal error's length in one or two `dimensions`. Solving for the sum gives
/// each hypothesis the share of the risk that makes the level least.
double protection_level_m(std::span<const Hypothesis> hypotheses, int dimensions, double risk);

}  // namespace tb
