#include "texture.hpp"

#include <cmath>

namespace tb::sim {

Tile Tile::noise(int side, int widest, int narrowest, float gain, Random& random) {
  Tile sum(side / widest);
  for (float strength = 1;; strength *= gain) {
    if (side / sum.side_ >= narrowest) {
      for (float& value : sum.values_)
        value += strength * static_cast<float>(random.uniform(-1, 1));
    }
    if (sum.side_ == side) break;
    // Doubling by corner cutting makes a smooth spline of every octave so far.
    Tile finer(2 * sum.side_);
    for (int y = 0; y < finer.side_; ++y) {
      for (int x = 0; x < finer.side_; ++x) {
        finer.at(x, y) =
            sum.bilinear((static_cast<float>(x) / 2) - 0.25F, (static_cast<float>(y) / 2) - 0.25F);
      }
    }
    sum = std::move(finer);
  }
  const auto [low, high] = std::ranges::minmax(sum.values_);
  for (float& value : sum.values_) value = (2 * (value - low) / (high - low)) - 1;
  return sum;
}

Tile Tile::halved() const {
  Tile half(side_ / 2);
  for (int y = 0; y < side_; ++y) {
    for (int x = 0; x < side_; ++x) half.at(x / 2, y / 2) += at(x, y) / 4;
  }
  return half;
}

}  // namespace tb::sim
