#pragma once

#include <optional>
#include <tb/imaging.hpp>

#include "../slam/plane.hpp"

namespace tb::laser {

/// A grey picture at full size, then at half the size again and again.
class Pyramid {
 public:
  Pyramid() = default;
  explicit Pyramid(const Image& image);

  /// Where the patch around `px` is in `next`, which has the same size. Nothing if it has no
  /// texture, leaves the picture, or looks different there.
  [[nodiscard]] std::optional<Xy> follow(Xy px, const Pyramid& next) const;

 private:
  struct Level {
    int width;
    int height;
    std::vector<float> grey;  ///< From 0 to 255.

    /// Fills a square of that side around `px`; false if it does not lie within the picture.
    bool sample(Xy px, int side, float* patch) const;
  };

  static std::optional<Xy> refine(const Level& before, const Level& after, Xy px, Xy shift_px);

  std::vector<Level> levels_;
};

}  // namespace tb::laser
