#pragma once

#include <algorithm>
#include <bit>
#include <tb/random.hpp>
#include <vector>

namespace tb::sim {

/// A square of values that repeats in both directions. Its side is a power of two.
class Tile {
 public:
  explicit Tile(int side) : side_(side), values_(static_cast<std::size_t>(side) * side) {}

  /// Smooth noise from -1 to 1, with hills from `widest` cells down to `narrowest`. Each octave is
  /// `gain` times as strong as the one before.
  static Tile noise(int side, int widest, int narrowest, float gain, Random& random);

  [[nodiscard]] int side() const { return side_; }
  float& at(int x, int y) { return values_[index(x, y)]; }
  [[nodiscard]] float at(int x, int y) const { return values_[index(x, y)]; }

  /// Between cells, which lie at whole numbers. Good to two million cells from the origin.
  [[nodiscard]] float bilinear(float x, float y) const {
    const auto fixed_x = static_cast<int>(static_cast<std::int64_t>(x * 1024));
    const auto fixed_y = static_cast<int>(static_cast<std::int64_t>(y * 1024));
    const int i = fixed_x >> 10;
    const int j = fixed_y >> 10;
    const float right = static_cast<float>(fixed_x & 1023) / 1024;
    const float down = static_cast<float>(fixed_y & 1023) / 1024;
    const float top = at(i, j) + (right * (at(i + 1, j) - at(i, j)));
    const float bottom = at(i, j + 1) + (right * (at(i + 1, j + 1) - at(i, j + 1)));
    return top + (down * (bottom - top));
  }

  [[nodiscard]] Tile halved() const;

 private:
  [[nodiscard]] int index(int x, int y) const {
    return ((y & (side_ - 1)) * side_) + (x & (side_ - 1));
  }

  int side_;
  std::vector<float> values_;
};

}  // namespace tb::sim
