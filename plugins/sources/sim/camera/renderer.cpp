#include "renderer.hpp"

namespace tb::sim {
namespace {

using Eigen::Vector3f;

// Where interpolating the ground's nearness is further off than this share, a square is split.
constexpr float kDepthTolerance = 0.01F;
// Rows of tiles are culled in runs of this many pixels, within which a lens bends little.
constexpr int kRunPx = 8 * kTilePx;

}  // namespace

Renderer::Renderer(const Lens& lens, const World& world, const Scenery& scenery, bool thermal)
    : lens_(&lens),
      world_(&world),
      scenery_(&scenery),
      // In the infrared the sky is cold, and dark ground is the warmest.
      palette_(thermal ? Palette{-1.5F, 0.1F, -0.4F, -0.1F, 0, 0.8F, -1, 0.8F}
                       : Palette{0.7F, 1.2F, 1.5F, 1.5F - (1.4F * scenery.cloud_darkness()), 3, 0,
                                 1, 0.4F}),
      log2_pixel_rad_(-rough_log2(static_cast<float>(lens.calibration().focal_px[0]))),
      inverse_sun_(scenery.to_sun().cwiseInverse()),
      to_sun_(scenery.to_sun().cast<float>()),
      tile_nearness_(lens.tiled_width() * lens.tiled_height() / kTilePx / kTilePx) {
  for (const Box& box : world.boxes()) all_.push_back(&box);
}

void Renderer::draw(const Vector3& p_world_camera_m, const Quaternion& q_world_camera,
                    Canvas& canvas) {
  from_m_ = p_world_camera_m;
  eye_m_ = from_m_.cast<float>();
  R_world_camera_ = q_world_camera.toRotationMatrix();
  const int width = lens_->tiled_width();
  std::vector<float> above((width / kTilePx) + 1);
  std::vector<float> below(above.size());
  for (int x = 0; x <= width; x += kTilePx) below[x / kTilePx] = probe(x, 0);
  for (int y = 0; y < lens_->tiled_height(); y += kTilePx) {
    std::swap(above, below);
    for (int x = 0; x <= width; x += kTilePx) below[x / kTilePx] = probe(x, y + kTilePx);
    for (int x = 0; x < width; x += kTilePx) {
      if (x % kRunPx == 0) {
        const int end = std::min(width, x + kRunPx);
        cull(x, y, end, y + kTilePx, all_, false, row_boxes_);
        if (!world_->is_indoors()) cull(x, y, end, y + kTilePx, all_, true, row_casters_);
      }
      cull(x, y, x + kTilePx, y + kTilePx, row_boxes_, false, boxes_);
      cull(x, y, x + kTilePx, y + kTilePx, row_casters_, true, casters_);
      const int i = x / kTilePx;
      fill_ground(x, y, kTilePx, {above[i], above[i + 1], below[i], below[i + 1]});
      is_all_sky() ? draw_sky(x, y, canvas) : draw_tile(x, y, canvas);
    }
  }
}

float Renderer::probe(int x, int y) const {
  return static_cast<float>(1 / std::max(1e-3, world_->to_ground(from_m_, ray(x, y))));
}

/// Over a plane, nearness is linear in the image, so only hills and skylines need more rays.
void Renderer::fill_ground(int x, int y, int size, const Corners& corners) {
  const auto [a, b, c, d] = corners;
  if (size > 1) {
    const int half = size / 2;
    const float middle = probe(x + half, y + half);
    const bool skyline = std::ranges::min(corners) == 0 && std::ranges::max(corners) > 0;
    if (skyline || std::abs(middle - ((a + b + c + d) / 4)) > kDepthTolerance * middle) {
      const float top = probe(x + half, y);
      const float left = probe(x, y + half);
      const float right = half > 1 ? probe(x + size, y + half) : 0;
      const float bottom = half > 1 ? probe(x + half, y + size) : 0;
      fill_ground(x, y, half, {a, top, left, middle});
      fill_ground(x + half, y, half, {top, b, middle, right});
      fill_ground(x, y + half, half, {left, middle, c, bottom});
      fill_ground(x + half, y + half, half, {middle, right, bottom, d});
      return;
    }
  }
  const float step = 1 / static_cast<float>(size);
  for (int j = 0; j < size; ++j) {
    const float left = a + ((c - a) * step * static_cast<float>(j));
    const float right = b + ((d - b) * step * static_cast<float>(j));
    float* row = &ground_nearness_[(y % kTilePx) + j][x % kTilePx];
    for (int i = 0; i < size; ++i) row[i] = left + ((right - left) * step * static_cast<float>(i));
  }
}

/// Keeps the boxes, or those whose shadows, may lie within the rays through a rectangle.
void Renderer::cull(int x0, int y0, int x1, int y1, const Boxes& boxes, bool shadows,
                    Boxes& kept) const {
  kept.clear();
  if (boxes.empty()) return;
  const std::array<Vector3, 4> rays{ray(x0, y0), ray(x1, y0), ray(x1, y1), ray(x0, y1)};
  const Vector3 middle = ray((x0 + x1) / 2, (y0 + y1) / 2);
  // The sides lean out a little, since a lens bends the rectangle's edges.
  const double slack = 0.1 * (rays[0] - rays[2]).squaredNorm();
  std::array<Vector3, 5> inward;
  for (std::size_t i = 0; i < 4; ++i) {
    inward[i] = rays[i].cross(rays[(i + 1) % 4]).normalized() + slack * middle;
  }
  inward[4] = middle;
  const Vector3 shadow_per_m = -scenery_->to_sun() / scenery_->to_sun().z();
  for (const Box* box : boxes) {
    const Vector3 half_m = (box->high_m - box->low_m) / 2;
    const Vector3 centre_m = box->low_m + half_m - from_m_;
    const Vector3 sweep_m = (shadows ? 2 * half_m.z() : 0) * shadow_per_m;
    if (std::ranges::all_of(inward, [&](const Vector3& n) {
          return n.dot(centre_m) + n.cwiseAbs().dot(half_m) + std::max(0.0, n.dot(sweep_m)) >= 0;
        })) {
      kept.push_back(box);
    }
  }
}

bool Renderer::is_all_sky() const {
  return boxes_.empty() && std::ranges::all_of(ground_nearness_, [](const auto& row) {
           return row == std::array<float, kTilePx>{};
         });
}

/// The sky has no sharp edges, so every second row and column is enough.
void Renderer::draw_sky(int x0, int y0, Canvas& canvas) {
  constexpr int kPoints = (kTilePx / 2) + 1;
  const Eigen::Matrix3f R_world_camera = R_world_camera_.cast<float>();
  std::array<std::array<float, kPoints>, kPoints> coarse{};
  for (int j = 0; j < kPoints; ++j) {
    for (int i = 0; i < kPoints; ++i) {
      coarse[j][i] = sky(R_world_camera * lens_->ray(x0 + (2 * i), y0 + (2 * j)));
    }
  }
  for (int j = 0; j < kTilePx; ++j) {
    const auto& upper = coarse[j / 2];
    const auto& lower = coarse[(j + 1) / 2];
    float* out = canvas.row(y0 + j) + x0;
    for (int i = 0; i < kTilePx; ++i) {
      out[i] = (upper[i / 2] + upper[(i + 1) / 2] + lower[i / 2] + lower[(i + 1) / 2]) / 4;
    }
  }
  tile_nearness_[tile_of(x0, y0)] = 0;
}

void Renderer::draw_tile(int x0, int y0, Canvas& canvas) {
  const Eigen::Matrix3f R_world_camera = R_world_camera_.cast<float>();
  const float visibility_m = scenery_->visibility_m();
  for (int j = 0; j < kTilePx; ++j) {
    const Vector3f* rays = &lens_->ray(x0, y0 + j);
    float* out = canvas.row(y0 + j) + x0;
    for (int i = 0; i < kTilePx; ++i) {
      const Vector3f ray = R_world_camera * rays[i];
      float range_m = 1 / ground_nearness_[j][i];
      const Box* hit = nullptr;
      if (!boxes_.empty()) {
        const Vector3 inverse = ray.cwiseInverse().cast<double>();
        for (const Box* box : boxes_) {
          const auto entry_m = static_cast<float>(box->entry(from_m_, inverse));
          if (entry_m < range_m) hit = box;
          range_m = std::min(range_m, entry_m);
        }
      }
      if (i == kTilePx / 2 && j == kTilePx / 2) tile_nearness_[tile_of(x0, y0)] = 1 / range_m;
      if (range_m > 1e7F) {
        out[i] = sky(ray);
        continue;
      }
      const float surface = hit != nullptr ? wall(*hit, ray, range_m) : ground(ray, range_m);
      out[i] = ((surface * visibility_m) + (palette_.haze * range_m)) / (visibility_m + range_m);
    }
  }
}

float Renderer::sky(const Vector3f& ray) const {
  if (ray.z() < 1e-3F) return palette_.haze;
  const float thickness = scenery_->cloud(eye_m_, ray, log2_pixel_rad_);
  const float cloud =
      palette_.thin_cloud + (thickness * (palette_.thick_cloud - palette_.thin_cloud));
  const float clear = palette_.zenith + (palette_.glare / (1 + (300 * (1 - ray.dot(to_sun_)))));
  const float value = clear + (std::min(1.0F, 3 * thickness) * (cloud - clear));
  const float through_m = ray.z() * scenery_->visibility_m();
  return palette_.haze + ((value - palette_.haze) * through_m / (through_m + 1500));
}

// A slanting pixel covers a long strip. The level of detail lies between its length and its width.
float Renderer::ground(const Vector3f& ray, float range_m) const {
  const Vector3f p_m = eye_m_ + range_m * ray;
  const float log2_pixel_m =
      log2_pixel_rad_ + rough_log2(range_m) - (0.6F * rough_log2(std::abs(ray.z()) + 0.01F));
  const float value = palette_.ground_base +
                      (palette_.ground_gain * scenery_->ground(p_m.x(), p_m.y(), log2_pixel_m));
  for (const Box* box : casters_) {
    if (box->entry(p_m.cast<double>(), inverse_sun_) < kNothing) return palette_.shade * value;
  }
  return value;
}

float Renderer::wall(const Box& box, const Vector3f& ray, float range_m) const {
  const Vector3f p_m = eye_m_ + range_m * ray;
  int face = 0;
  (p_m - box.low_m.cast<float>())
      .cwiseAbs()
      .cwiseMin((p_m - box.high_m.cast<float>()).cwiseAbs())
      .minCoeff(&face);
  const float log2_pixel_m =
      log2_pixel_rad_ + rough_log2(range_m) - (0.6F * rough_log2(std::abs(ray[face]) + 0.01F));
  float reflectance = 0.35F;
  if (!box.blank) {
    reflectance = face == 2 ? scenery_->roof(p_m.x(), p_m.y(), log2_pixel_m)
                            : scenery_->wall(p_m[1 - face], p_m.z(), log2_pixel_m);
  }
  const float sunny = std::max(0.0F, ray[face] < 0 ? to_sun_[face] : -to_sun_[face]);
  const float shade = world_->is_indoors() ? 0.8F : palette_.shade;
  return (palette_.ground_base + (palette_.ground_gain * box.brightness * reflectance)) *
         (shade + (1.5F * (1 - shade) * sunny));
}

}  // namespace tb::sim
