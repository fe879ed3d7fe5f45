#pragma once

#include <tb/geometry.hpp>
#include <tb/imaging.hpp>
#include <tb/setup.hpp>

#include "texture.hpp"

namespace tb::sim {

/// How the world looks: its surfaces, its sky and its light.
class Scenery {
 public:
  Scenery(Setup& setup, bool indoors);

  /// Paints the textures when a camera first needs them. False while a photo is still to come.
  bool prepare();

  /// Reflectances, about 0.3 on average. See `Texture::at` for the last argument.
  [[nodiscard]] float ground(float east_m, float north_m, float log2_pixel_m) const {
    const float grain = 1 + (grain_ * detail_.at(east_m, north_m, log2_pixel_m));
    return grain * (has_land_ ? land_.at(east_m, north_m, log2_pixel_m) : 0.3F);
  }
  [[nodiscard]] float wall(float along_m, float up_m, float log2_pixel_m) const {
    return 0.3F + (0.25F * facade_.at(along_m, up_m, log2_pixel_m));
  }
  [[nodiscard]] float roof(float east_m, float north_m, float log2_pixel_m) const {
    return 0.35F + (0.15F * detail_.at(east_m, north_m, log2_pixel_m));
  }
  /// How thick the cloud is along a rising unit ray, from 0 to 1.
  [[nodiscard]] float cloud(const Eigen::Vector3f& from_m, const Eigen::Vector3f& ray,
                            float log2_pixel_rad) const {
    constexpr float kAboveM = 1500;
    const float range_m = kAboveM / ray.z();
    const float value =
        clouds_.at(from_m.x() + (range_m * ray.x()), from_m.y() + (range_m * ray.y()),
                   log2_pixel_rad + rough_log2(range_m / ray.z()));
    return std::clamp((1.5F * value) + (2.5F * cover_) - 1.25F, 0.0F, 1.0F);
  }

  [[nodiscard]] const Vector3& to_sun() const { return to_sun_; }
  [[nodiscard]] float visibility_m() const { return visibility_m_; }
  [[nodiscard]] float cloud_darkness() const { return cloud_darkness_; }

 private:
  void take_photo(const Image& photo);

  Random random_;
  bool indoors_;
  float cover_;
  float cloud_darkness_;
  float visibility_m_;
  float grain_;
  double photo_width_m_;
  Vector3 to_sun_;
  bool awaits_photo_ = false;
  bool has_land_ = false;
  bool painted_ = false;
  Texture land_;
  Texture detail_;
  Texture facade_;
  Texture clouds_;
};

}  // namespace tb::sim
