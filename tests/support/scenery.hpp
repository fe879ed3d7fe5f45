#pragma once

#include <tb/imaging.hpp>
#include <tb/random.hpp>

namespace tb::test {

/// A grey 640x480 view from a level-mounted pinhole camera with a focal length of 400 px: rough
/// ground, and a sky with a cloud as dark as `cloud`.
struct Scenery {
  Buffer pixels;
  Image image;

  Scenery(double roll_rad, double pitch_rad, int cloud = 200) {
    Random random(1);
    std::vector<std::uint8_t> grey;
    for (int v = 0; v < 480; ++v) {
      for (int u = 0; u < 640; ++u) {
        const double left = (319.5 - u) / 400;
        const double up = (239.5 - v) / 400;
        const double rise =
            (std::cos(pitch_rad) * ((std::sin(roll_rad) * left) + (std::cos(roll_rad) * up))) -
            std::sin(pitch_rad);
        const bool clouded = rise > 0.2 + (0.06 * std::sin(u / 25.0)) + (0.05 * std::sin(u / 61.0));
        grey.push_back(static_cast<std::uint8_t>(rise > 0 ? (clouded ? cloud : 200)
                                                          : random.uniform(90, 170)));
      }
    }
    pixels = Buffer(std::move(grey));
    image = {0, 640, 480, 1, 8, pixels.view()};
  }
};

}  // namespace tb::test
