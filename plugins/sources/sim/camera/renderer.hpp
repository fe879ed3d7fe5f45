#pragma once

#include "lens.hpp"
#include "world/scenery.hpp"
#include "world/world.hpp"

namespace tb::sim {

/// Light on the sensor, in whole tiles, with a margin for blur to reach into.
class Canvas {
 public:
  static constexpr int kMarginPx = 32;

  Canvas(int width, int height)
      : stride_(width + (2 * kMarginPx)),
        values_(static_cast<std::size_t>(stride_) * (height + (2 * kMarginPx))) {}

  float* row(int y) { return &values_[((y + kMarginPx) * stride_) + kMarginPx]; }
  [[nodiscard]] const float* row(int y) const {
    return &values_[((y + kMarginPx) * stride_) + kMarginPx];
  }

 private:
  int stride_;
  std::vector<float> values_;
};

/// Casts rays into the world, a tile at a time.
class Renderer {
 public:
  Renderer(const Lens& lens, const World& world, const Scenery& scenery, bool thermal);

  void draw(const Vector3& p_world_camera_m, const Quaternion& q_world_camera, Canvas& canvas);

  /// One over the distance at the middle of the tile with this corner, in the latest frame.
  [[nodiscard]] float nearness(int x, int y) const { return tile_nearness_[tile_of(x, y)]; }

 private:
  /// Nearness at a square's top left, top right, bottom left and bottom right.
  using Corners = std::array<float, 4>;
  using Boxes = std::vector<const Box*>;

  /// What a camera of one band sees.
  struct Palette {
    float zenith;
    float haze;
    float thin_cloud;
    float thick_cloud;
    float glare;
    float ground_base;
    float ground_gain;
    float shade;
  };

  [[nodiscard]] Vector3 ray(int x, int y) const {
    return R_world_camera_ * lens_->ray(x, y).cast<double>();
  }
  [[nodiscard]] int tile_of(int x, int y) const {
    return (y / kTilePx * (lens_->tiled_width() / kTilePx)) + (x / kTilePx);
  }
  [[nodiscard]] float probe(int x, int y) const;
  void fill_ground(int x, int y, int size, const Corners& corners);
  void cull(int x0, int y0, int x1, int y1, const Boxes& boxes, bool shadows, Boxes& kept) const;
  [[nodiscard]] bool is_all_sky() const;
  void draw_sky(int x0, int y0, Canvas& canvas);
  void draw_tile(int x0, int y0, Canvas& canvas);
  [[nodiscard]] float sky(const Eigen::Vector3f& ray) const;
  [[nodiscard]] float ground(const Eigen::Vector3f& ray, float range_m) const;
  [[nodiscard]] float wall(const Box& box, const Eigen::Vector3f& ray, float range_m) const;

  const Lens* lens_;
  const World* world_;
  const Scenery* scenery_;
  Palette palette_;
  float log2_pixel_rad_;
  Vector3 inverse_sun_;
  Eigen::Vector3f to_sun_;
  Vector3 from_m_;
  Eigen::Vector3f eye_m_;
  Matrix3 R_world_camera_;
  Boxes all_;
  Boxes row_boxes_;
  Boxes row_casters_;
  Boxes boxes_;
  Boxes casters_;
  std::array<std::array<float, kTilePx>, kTilePx> ground_nearness_{};
  std::vector<float> tile_nearness_;
};

}  // namespace tb::sim
