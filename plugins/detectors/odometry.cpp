#include <Eigen/Eigenvalues>
#include <tb/detector.hpp>
#include <tb/features.hpp>
#include <tb/geometry.hpp>
#include <tb/odometry.hpp>

namespace {

using Match = std::pair<tb::Vector3, tb::Vector3>;

/// The turn that best takes each first bearing to its second, by Davenport's method.
tb::Quaternion best_turn(const std::vector<Match>& matches) {
  tb::Matrix3 B = tb::Matrix3::Zero();
  tb::Vector3 twist = tb::Vector3::Zero();
  for (const auto& [before, now] : matches) {
    B += now * before.transpose();
    twist += before.cross(now);
  }
  Eigen::Matrix4d K;
  K << B + B.transpose() - B.trace() * tb::Matrix3::Identity(), twist, twist.transpose(), B.trace();
  return tb::Quaternion(
      Eigen::Vector4d(Eigen::SelfAdjointEigenSolver<Eigen::Matrix4d>(K).eigenvectors().col(3)));
}

/// Alarms when a camera cannot show how the vehicle moves, or a smoother cannot make sense of it.
class Odometry final : public tb::Detector {
 public:
  explicit Odometry(tb::Setup& setup)
      : min_features_(setup.integer("min_features", 8, tb::between(3, 10000), "Fewer are too few")),
        span_ns_(setup.duration("span", 0.5, "Over which to look for parallax", 0.01)),
        min_turn_radps_(setup.number("min_turn", 0.3, tb::positive("rad/s"),
                                     "A slower turn with no parallax is a hover, and no fault")),
        min_parallax_(
            setup.number("min_parallax", 2, tb::at_least(0, "sigmas"),
                         "What a turn must leave unexplained, of a quarter of the features")) {
    setup.subscribe({"watch", {"*.features"}, "Frames of features"}, &Odometry::test_scene, this);
    setup.subscribe({"solves", {"*.solve"}, "A smoother's solves", TB_READ_OPTIONAL},
                    &Odometry::test_solve, this);
  }

 private:
  struct Reference {
    tb::Time time_ns = tb::kNever;
    std::vector<tb::Feature> features;

    void state(tb::Archive& archive) { archive(time_ns, features); }
  };

  void state(tb::Archive& archive) override { archive(references_); }

  void test_solve(const tb::WindowSolve& solve) {
    report(channel(), {.statistic = solve.converged != 0 ? 0.0 : 1.0,
                       .threshold = 0.5,
                       .kind = "no_convergence"});
  }

  void test_scene(const tb::FeatureFrame& image) {
    const auto features = tb::elements<tb::Feature>(image.features);
    report(channel(),
           {.statistic = min_features_ / std::max(static_cast<double>(features.size()), 0.5),
            .threshold = 1,
            .kind = "no_features"});

    Reference& reference = references_[channel()];
    if (image.time_ns - reference.time_ns < span_ns_) return;
    std::vector<Match> matches;
    for (const tb::Feature& feature : features) {
      const auto it =
          std::ranges::lower_bound(reference.features, feature.id, {}, &tb::Feature::id);
      if (it != reference.features.end() && it->id == feature.id)
        matches.emplace_back(tb::vector(it->bearing_camera), tb::vector(feature.bearing_camera));
    }
    std::erase_if(matches, [](const Match& it) { return !(it.first + it.second).allFinite(); });
    if (std::ssize(matches) >= min_features_)
      test_parallax(matches, tb::to_seconds(image.time_ns - reference.time_ns), image.noise_rad);
    reference = {image.time_ns, {features.begin(), features.end()}};
  }

  /// A turn that explains most features to within their noise leaves no parallax.
  void test_parallax(const std::vector<Match>& matches, double span_s, double noise_rad) {
    const tb::Quaternion turn = best_turn(matches);
    std::vector<double> left_rad;
    left_rad.reserve(matches.size());
    for (const auto& [before, now] : matches) left_rad.push_back((turn * before - now).norm());
    const auto quartile = left_rad.begin() + (3 * std::ssize(left_rad) / 4);
    std::ranges::nth_element(left_rad, quartile);
    report(channel(), {.statistic = std::min(tb::log_so3(turn).norm() / (span_s * min_turn_radps_),
                                             min_parallax_ * noise_rad / std::max(*quartile, 1e-9)),
                       .threshold = 1,
                       .kind = "pure_rotation"});
  }

  int min_features_;
  tb::Time span_ns_;
  double min_turn_radps_;
  double min_parallax_;
  tb::PerChannel<Reference> references_;
};

}  // namespace

TB_PLUGIN(Odometry, "odometry",
          "Alarms on a scene with no features, on pure rotation, and on a failed solve")
