#include "matcher.hpp"

#include <algorithm>

namespace tb::laser {
namespace {

constexpr double kSpacingM = 0.07;
constexpr double kPatchM = 0.2;
constexpr double kRoughnessM = 0.025;
constexpr double kPointSigmaM = 0.06;
constexpr double kClutterWeight = 0.15;
/// Noise in the normals of a bare corridor gives up to this share of information along it.
constexpr double kBlindShare = 0.012;

Xy normal_at(std::span<const Xy> points_m, std::size_t at) {
  if (at == 0 || at + 1 == points_m.size()) return {};
  const auto is_near = [&](std::size_t i) {
    return std::norm(points_m[i] - points_m[at]) < kPatchM * kPatchM;
  };
  std::size_t first = at - 1;
  std::size_t last = at + 1;
  while (first > 0 && is_near(first - 1)) --first;
  while (last + 1 < points_m.size() && is_near(last + 1)) ++last;
  const auto patch = points_m.subspan(first, last - first + 1);
  const auto count = static_cast<double>(patch.size());
  Xy mean;
  for (const Xy p : patch) mean += p / count;
  Triple scatter{};
  for (const Xy p : patch) {
    const Xy d = p - mean;
    scatter[0] += d.real() * d.real() / count;
    scatter[1] += d.real() * d.imag() / count;
    scatter[2] += d.imag() * d.imag() / count;
  }
  const Ellipse shape(scatter[0], scatter[1], scatter[2]);
  const bool is_flat = shape.minor < kRoughnessM * kRoughnessM && shape.minor < 0.1 * shape.major;
  // The edge of a near object lines up with the wall behind it.
  const bool spans_gap =
      std::abs(mean - points_m[at]) > std::max(0.1, 0.4 * std::sqrt(shape.major));
  return is_flat && !spans_gap ? shape.minor_axis : Xy();
}

struct Equations {
  Matrix information{};
  Triple gradient{};

  void add(Xy normal, Xy arm_m, Xy gap_m, double weight) {
    const Triple slope{normal.real(), normal.imag(), cross(arm_m, normal)};
    for (int i = 0; i < 3; ++i) {
      gradient[i] += weight * slope[i] * dot(normal, gap_m);
      for (int j = 0; j < 3; ++j) information[i][j] += weight * slope[i] * slope[j];
    }
  }
};

Xy without(Xy direction, Xy vector) { return vector - (direction * dot(direction, vector)); }

}  // namespace

Cloud make_cloud(std::span<const Xy> points_m) {
  Cloud cloud;
  for (std::size_t i = 0; i < points_m.size(); ++i) {
    if (!cloud.empty() && std::abs(points_m[i] - Xy(cloud.back().p_m)) < kSpacingM) continue;
    cloud.push_back(
        {std::complex<float>(points_m[i]), std::complex<float>(normal_at(points_m, i))});
  }
  return cloud;
}

Xy blind_direction(std::span<const Return> cloud) {
  Equations equations;
  for (const Return& point : cloud) equations.add(Xy(point.normal), {}, {}, 1);
  const Matrix& m = equations.information;
  const Ellipse shape(m[0][0], m[0][1], m[1][1]);
  return shape.minor < kBlindShare * shape.major ? shape.minor_axis : Xy();
}

Match match(const Grid& grid, std::span<const Return> cloud, const Pose2& start, const Pose2& prior,
            const Matrix& prior_information, double reach_m) {
  constexpr int kMostSteps = 12;
  constexpr double kWeight = 1 / (kPointSigmaM * kPointSigmaM);
  const int reach = static_cast<int>(std::ceil(reach_m / grid.cell_m()));
  const Xy blind_body = blind_direction(cloud);
  Match result{start};
  for (int step = 0; step < kMostSteps && !cloud.empty(); ++step) {
    const Xy turn = result.pose.turn();
    const Xy blind = turn * blind_body;
    // Far points pull at first, and count as outliers later.
    const double scale_m = std::max(kPointSigmaM, reach_m / (2 << step));
    Equations equations;
    double score = 0;
    for (const Return& point : cloud) {
      const Xy arm_m = turn * Xy(point.p_m);
      const auto target_m = grid.nearest(result.pose.p_m + arm_m, reach);
      if (!target_m) continue;
      const Xy gap_m = *target_m - result.pose.p_m - arm_m;
      const Xy normal = turn * Xy(point.normal);
      const double off_m2 = normal == Xy() ? dot(gap_m, gap_m) : std::pow(dot(normal, gap_m), 2);
      const double trust = 1 / (1 + (off_m2 / (scale_m * scale_m)));
      score += 1 / (1 + (off_m2 * kWeight));
      if (normal != Xy()) {
        equations.add(without(blind, normal), arm_m, without(blind, gap_m), trust * kWeight);
      } else if (blind == Xy()) {
        for (const Xy axis : {Xy(1, 0), Xy(0, 1)})
          equations.add(axis, arm_m, gap_m, kClutterWeight * trust * trust * kWeight);
      }
    }
    result.information = equations.information;
    result.fit = score / static_cast<double>(cloud.size());

    const Pose2 back{prior.p_m - result.pose.p_m, wrapped(prior.yaw_rad - result.pose.yaw_rad)};
    Triple pull = times(prior_information, back.triple());
    for (int i = 0; i < 3; ++i) pull[i] += equations.gradient[i];
    const Pose2 move = Pose2::of(times(inverse(sum(result.information, prior_information)), pull));
    result.pose = {result.pose.p_m + move.p_m, wrapped(result.pose.yaw_rad + move.yaw_rad)};
    if (step > 0 && std::abs(move.p_m) < 2e-3 && std::abs(move.yaw_rad) < 3e-4) break;
  }
  return result;
}

}  // namespace tb::laser
