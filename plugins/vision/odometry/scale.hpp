#pragma once

#include <optional>

#include "bundle.hpp"

namespace tb::vision {

/// By how much the map is too small: log(measured range / the map's).
struct ScaleMiss {
  double log_ratio;
  double variance;
};

/// The beam seldom hits a feature, so a plane through the landmarks around it gives the map's
/// range. Nothing if too few of them have a depth yet.
std::optional<ScaleMiss> compare_with_range(const Bundle& bundle, const Vector3& beam_camera,
                                            double range_m, double range_sigma_m);

}  // namespace tb::vision
