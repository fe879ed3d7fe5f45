#pragma once

#include <optional>
#include <tb/archive.hpp>
#include <tb/features.hpp>

#include "graph.hpp"

namespace tb::smoother {

/// A feature in one frame of the window.
struct Glimpse {
  int frame = 0;
  Triple bearing_imu{};
  double range_m = kAbsent;
  double range_sigma_m = kAbsent;
};

/// A tracked feature. It is a candidate until selection lets it into the graph.
struct Landmark {
  std::int64_t id = 0;
  Time seen_ns = 0;
  bool active = false;
  bool carried = false;  ///< Its first frame is gone, so its root is a later one.
  Ray ray;
  double inverse_depth = 0;
  double depth_information = 0;
  std::vector<Glimpse> glimpses;

  /// The glimpse with the most precise range, or null. Ranges of one feature share their error.
  [[nodiscard]] const Glimpse* best_range() const;
  /// The widest angle between its rays in the world.
  [[nodiscard]] double parallax_rad(std::span<const Viewpoint> viewpoints) const;
  /// Makes the first glimpse its ray.
  void root_at_first(const Vector3& p_imu_camera_m);
  void state(Archive& archive);
};

struct LandmarkSettings {
  double nominal_depth_m = 10;
  double min_parallax_rad = 0.02;
  double outlier_sigmas = 4;
  bool range_priors = true;
  bool carry_roots = false;
};

/// All features in the window, by rising id.
class Landmarks {
 public:
  explicit Landmarks(const LandmarkSettings& settings) : settings_(settings) {}

  void observe(int frame, const FeatureFrame& image);
  /// Adds the active ones, as far as the graph's frames reach. Returns which they are.
  std::vector<Landmark*> add_to(Graph& graph);
  /// After a solve: drops what does not fit, and returns the share of sightings that did not.
  double prune(const std::vector<Nav>& frames);
  /// The frames before `keyframe` leave the window, and it becomes frame 0.
  void slide(const std::vector<Nav>& frames, int keyframe);

  /// Where the known landmarks alone put the camera of a new image, from `predicted`: position and
  /// attitude, and their information.
  struct Fix {
    Vector6 difference;
    Eigen::Matrix<double, 6, 6> information;
  };
  [[nodiscard]] std::optional<Fix> locate(const FeatureFrame& image, const std::vector<Nav>& frames,
                                          const Nav& predicted) const;

  /// What to assume of a feature whose depth cannot be seen.
  [[nodiscard]] double nominal_inverse_depth() const { return view_.nominal_inverse_depth; }
  [[nodiscard]] Vector3 p_imu_camera_m() const { return vector(view_.p_imu_camera_m); }
  [[nodiscard]] double noise_rad() const { return view_.noise_rad; }
  [[nodiscard]] const LandmarkSettings& settings() const { return settings_; }
  std::vector<Landmark>& all() { return all_; }

  void state(Archive& archive) { archive(all_, view_); }

 private:
  struct View {
    Triple p_imu_camera_m{};
    double noise_rad = 0;
    double nominal_inverse_depth = 0;
  };

  void add_depth_prior(Graph& graph, const Landmark& landmark,
                       std::span<const Viewpoint> viewpoints) const;
  void carry(Landmark& landmark, const std::vector<Nav>& frames, int keyframe) const;

  LandmarkSettings settings_;
  std::vector<Landmark> all_;
  View view_;
};

}  // namespace tb::smoother
