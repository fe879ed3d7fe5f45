#pragma once

#include "flight/mission.hpp"
#include "texture.hpp"

namespace tb::sim {

inline constexpr double kNothing = std::numeric_limits<double>::infinity();

/// A building, wall or pillar, square to the world's axes.
struct Box {
  Vector3 low_m;
  Vector3 high_m;
  float brightness = 1;
  bool blank = false;  ///< Without texture.

  /// How far along the ray it is entered, or `kNothing`. `inverse` is 1 over each of its parts.
  [[nodiscard]] double entry(const Vector3& from_m, const Vector3& inverse) const {
    const Vector3 a = (low_m - from_m).cwiseProduct(inverse);
    const Vector3 b = (high_m - from_m).cwiseProduct(inverse);
    const double in = a.cwiseMin(b).maxCoeff();
    return in > 0 && in <= a.cwiseMax(b).minCoeff() ? in : kNothing;
  }
};

/// What range finders, lasers and cameras see. The ground at home is at height 0. What the seed
/// places keeps clear of the mission's path.
class World {
 public:
  World(Setup& setup, const Mission& mission);

  [[nodiscard]] double ground_m(double east_m, double north_m) const {
    if (relief_m_ == 0) return 0;
    return terrain_.bilinear(static_cast<float>(east_m / kCellM),
                             static_cast<float>(north_m / kCellM));
  }
  /// Distances are in lengths of `direction`, and `kNothing` if the ray hits nothing.
  [[nodiscard]] double to_ground(const Vector3& from_m, const Vector3& direction) const;
  [[nodiscard]] double cast(const Vector3& from_m, const Vector3& direction) const;

  [[nodiscard]] const std::vector<Box>& boxes() const { return boxes_; }
  [[nodiscard]] bool is_indoors() const { return indoors_; }

 private:
  static constexpr double kCellM = 16;

  struct City {
    double built_share;
    double street_m;
    double skyline_m;
  };

  void raise_terrain();
  /// A building on each lot of a grid, but for those that the path needs as streets.
  void build_city(const City& city, const Mission& mission);
  void build_room(const Vector3& size_m, double east_m, double door_m, int door_side);
  void scatter(int count, double clearance_m, const Mission& mission,
               const std::function<Box()>& propose);
  void add(const Vector3& low_m, const Vector3& high_m);

  Random random_;
  double relief_m_;
  double blank_share_;
  bool indoors_ = false;
  Tile terrain_{1};
  double steepest_ = 0;
  std::vector<Box> boxes_;
};

}  // namespace tb::sim
