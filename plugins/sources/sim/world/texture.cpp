#include "texture.hpp"

#include <array>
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

void Tile::strew(int count, double smallest, double largest, float opacity, Random& random) {
  for (int i = 0; i < count; ++i) {
    // Each size covers the same area in all, and the large come first.
    const double half =
        smallest * largest / std::hypot(smallest, largest * std::sqrt(1.0 * i / count));
    const std::array<double, 5> draws{random.uniform(0, side_), random.uniform(0, side_),
                                      random.uniform(0.4, 1), random.uniform(0, 7),
                                      random.uniform(-1, 1)};
    paint(draws[0], draws[1], half, half * draws[2], draws[3], static_cast<float>(draws[4]),
          opacity);
  }
}

void Tile::paint(double x, double y, double half_length, double half_width, double angle_rad,
                 float value, float opacity) {
  const double c = std::cos(angle_rad);
  const double s = std::sin(angle_rad);
  const auto reach_x =
      static_cast<int>((std::abs(c) * half_length) + (std::abs(s) * half_width)) + 2;
  const auto reach_y =
      static_cast<int>((std::abs(s) * half_length) + (std::abs(c) * half_width)) + 2;
  for (int j = static_cast<int>(y) - reach_y; j <= y + reach_y; ++j) {
    for (int i = static_cast<int>(x) - reach_x; i <= x + reach_x; ++i) {
      const double inside = std::min(half_length - std::abs((c * (i - x)) + (s * (j - y))),
                                     half_width - std::abs((c * (j - y)) - (s * (i - x))));
      if (inside <= -0.5) continue;
      at(i, j) += opacity * static_cast<float>(std::min(1.0, inside + 0.5)) * (value - at(i, j));
    }
  }
}

Tile Tile::halved() const {
  Tile half(side_ / 2);
  for (int y = 0; y < side_; ++y) {
    for (int x = 0; x < side_; ++x) half.at(x / 2, y / 2) += at(x, y) / 4;
  }
  return half;
}

Texture::Texture(Tile tile, double cell_m) : log2_cell_m_(rough_log2(static_cast<float>(cell_m))) {
  levels_.push_back({std::move(tile), static_cast<float>(1 / cell_m)});
  while (levels_.back().tile.side() > 1) {
    levels_.push_back({levels_.back().tile.halved(), levels_.back().cells_per_m / 2});
  }
  mean_ = levels_.back().tile.at(0, 0);
  // The last few levels are nearly flat, and not worth looking up.
  coarsest_ = std::max(0.0F, static_cast<float>(levels_.size()) - 4);
}

}  // namespace tb::sim
