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

  /// Between cells, which lie at whole numbers.
  [[nodiscard]] float bilinear(float x, float y) const {
    const auto fixed_x = static_cast<std::int64_t>(x * 1024);
    const auto fixed_y = static_cast<std::int64_t>(y * 1024);
    const std::int64_t mask = side_ - 1;
    const std::int64_t i = (fixed_x >> 10) & mask;
    const std::int64_t next = (i + 1) & mask;
    const float* upper = &values_[((fixed_y >> 10) & mask) * side_];
    const float* lower = &values_[(((fixed_y >> 10) + 1) & mask) * side_];
    const float right = static_cast<float>(fixed_x & 1023) / 1024;
    const float down = static_cast<float>(fixed_y & 1023) / 1024;
    const float top = upper[i] + (right * (upper[next] - upper[i]));
    const float bottom = lower[i] + (right * (lower[next] - lower[i]));
    return top + (down * (bottom - top));
  }

  /// Lays rectangles over each other, many small and few large, as things lie in real scenes.
  void strew(int count, double smallest, double largest, float opacity, Random& random);
  /// Blends a turned rectangle, with soft edges, towards `value`.
  void paint(double x, double y, double half_length, double half_width, double angle_rad,
             float value, float opacity);

  [[nodiscard]] Tile halved() const;

 private:
  [[nodiscard]] int index(int x, int y) const {
    return ((y & (side_ - 1)) * side_) + (x & (side_ - 1));
  }

  int side_;
  std::vector<float> values_;
};

/// Within 0.09 of log2(x), and continuous.
inline float rough_log2(float x) {
  return (static_cast<float>(std::bit_cast<std::int32_t>(x)) / (1 << 23)) - 127;
}

/// A tile laid out in metres, at every level of detail, so that it does not shimmer from afar.
class Texture {
 public:
  Texture() = default;
  Texture(Tile tile, double cell_m);

  /// Averaged over a pixel that is 2^`log2_pixel_m` across.
  [[nodiscard]] float at(float x_m, float y_m, float log2_pixel_m) const {
    const float level = log2_pixel_m - log2_cell_m_;
    if (level <= 0) return levels_[0].at(x_m, y_m);
    if (!(level < coarsest_)) return mean_;
    const int finer = static_cast<int>(level);
    // Blending only midway between levels hides the seam at less cost.
    const float share = 0.5F + (3 * (level - static_cast<float>(finer) - 0.5F));
    if (share >= 1) return levels_[finer + 1].at(x_m, y_m);
    const float value = levels_[finer].at(x_m, y_m);
    return share <= 0 ? value : value + (share * (levels_[finer + 1].at(x_m, y_m) - value));
  }

 private:
  struct Level {
    Tile tile;
    float cells_per_m;
    [[nodiscard]] float at(float x_m, float y_m) const {
      return tile.bilinear((x_m * cells_per_m) - 0.5F, (y_m * cells_per_m) - 0.5F);
    }
  };

  std::vector<Level> levels_;
  float log2_cell_m_ = 0;
  float coarsest_ = 0;
  float mean_ = 0;
};

}  // namespace tb::sim
