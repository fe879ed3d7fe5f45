#include "loops.hpp"

#include <algorithm>

#include "graph.hpp"
#include "matcher.hpp"

namespace tb::laser {
namespace {

constexpr int kLeastLoop = 25;  // keyframes
constexpr double kSightM = 20;
constexpr double kCoarseM = 0.25;
constexpr int kShifts = 32;  // coarse cells each way
constexpr double kLeastFit = 0.5;

/// The returns of the keyframes around one, in its frame.
Cloud gather(const std::vector<Keyframe>& keyframes, int centre, int each_way) {
  Cloud cloud;
  const int end = std::min(centre + each_way + 1, static_cast<int>(keyframes.size()));
  for (int i = std::max(centre - each_way, 0); i < end; ++i) {
    const Pose2 pose = keyframes[centre].odometry.to(keyframes[i].odometry);
    const std::complex<float> turn(pose.turn());
    for (const Return& point : keyframes[i].cloud) {
      const auto p_m = std::complex<float>(pose.p_m) + (turn * point.p_m);
      if (std::norm(p_m) < kSightM * kSightM) cloud.push_back({p_m, turn * point.normal});
    }
  }
  return cloud;
}

/// Keeps a point in each square of that side.
Cloud thinned(Cloud cloud, double side_m) {
  const auto square = [side_m](const Return& point) {
    return (std::lrint(point.p_m.real() / side_m) * 4096) + std::lrint(point.p_m.imag() / side_m);
  };
  std::ranges::stable_sort(cloud, {}, square);
  cloud.erase(std::ranges::unique(cloud, {}, square).begin(), cloud.end());
  return cloud;
}

/// Tries every pose near `guess`, and gives the best if no other place comes close.
std::optional<Pose2> search(const Cloud& place, const Cloud& cloud, const Pose2& guess) {
  constexpr int kWindow = 2 * kShifts;
  constexpr int kSide = 384;  // holds the sight, a guess as far off as the shifts, and the shifts
  const auto cell = [](Xy p_m) {
    return ((std::lrint(p_m.imag() / kCoarseM) + (kSide / 2)) * kSide) +
           std::lrint(p_m.real() / kCoarseM) + (kSide / 2);
  };
  std::vector<std::uint8_t> nearness(std::size_t{kSide} * kSide);
  for (const Return& point : place) {
    const auto centre = cell(Xy(point.p_m));
    for (int i = 0; i < 9; ++i) {
      const int offset = (((i / 3) - 1) * kSide) + (i % 3) - 1;
      std::uint8_t& value = nearness[centre + offset];
      value = std::max<std::uint8_t>(value, i == 4 ? 2 : 1);
    }
  }
  std::vector<std::pair<int, int>> peaks(std::size_t{kWindow} * kWindow);  // score and turn
  constexpr double kTurnRad = 0.02;
  for (int turns = -10; turns <= 10; ++turns) {
    const Xy turn = std::polar(1.0, guess.yaw_rad + (turns * kTurnRad));
    std::array<std::uint16_t, std::size_t{kWindow} * kWindow> scores{};
    for (const Return& point : cloud) {
      const std::uint8_t* row =
          &nearness[cell(guess.p_m + (turn * Xy(point.p_m)) - (Xy(kShifts, kShifts) * kCoarseM))];
      for (int y = 0; y < kWindow; ++y, row += kSide) {
        for (int x = 0; x < kWindow; ++x) scores[(y * kWindow) + x] += row[x];
      }
    }
    for (std::size_t i = 0; i < peaks.size(); ++i)
      peaks[i] = std::max(peaks[i], {scores[i], turns});
  }
  const auto shift_m = [](std::ptrdiff_t i) {
    const auto [y, x] = std::div(static_cast<int>(i), kWindow);
    return Xy(x - kShifts, y - kShifts) * kCoarseM;
  };
  const auto best = std::ranges::max_element(peaks);
  const Xy best_m = shift_m(best - peaks.begin());
  for (auto it = peaks.begin(); it != peaks.end(); ++it) {
    if (it->first >= 0.88 * best->first && std::abs(shift_m(it - peaks.begin()) - best_m) > 1)
      return {};
  }
  return Pose2{guess.p_m + best_m, guess.yaw_rad + (best->second * kTurnRad)};
}

/// A loop from an earlier keyframe to `to`. A wide search finds it however the path has drifted.
std::optional<Edge> find_loop(const std::vector<Keyframe>& keyframes,
                              const std::vector<Pose2>& path, int from, int to, bool is_wide) {
  const Cloud place = gather(keyframes, from, 10);
  const Cloud cloud = thinned(gather(keyframes, to, is_wide ? 5 : 2), is_wide ? kCoarseM : 0.1);
  std::optional<Pose2> guess = path[from].to(path[to]);
  if (is_wide) guess = search(place, cloud, *guess);
  if (!guess) return {};
  Grid grid(0.1);
  grid.mark({}, place);
  const Matrix prior = inverse(variances(1, 0.3));
  const Match found = match(grid, cloud, *guess, *guess, prior, 0.3);
  if (found.fit < kLeastFit) return {};
  const Matrix covariance = inverse(sum(found.information, inverse(variances(30, 1))));
  return Edge{from, to, found.pose, inverse(sum(covariance, variances(0.03, 0.005))), true};
}

void add_loops(const std::vector<Keyframe>& keyframes, const std::vector<Pose2>& path, bool is_wide,
               std::vector<Edge>& edges) {
  const double reach_m = is_wide ? kShifts * kCoarseM : 3;
  for (int to = kLeastLoop; to < static_cast<int>(path.size()); to += is_wide ? 3 : 1) {
    const auto gap_m2 = [&](int i) { return std::norm(path[i].p_m - path[to].p_m); };
    // The closest keyframe of each earlier visit.
    for (int from = 0, visits = 0; from < to - kLeastLoop && visits < 3; ++from) {
      if (gap_m2(from) > reach_m * reach_m) continue;
      const int end = std::min(from + kLeastLoop, to - kLeastLoop);
      for (int i = from; i < end; ++i) from = gap_m2(i) < gap_m2(from) ? i : from;
      if (const auto loop = find_loop(keyframes, path, from, to, is_wide)) edges.push_back(*loop);
      from += kLeastLoop;
      ++visits;
    }
  }
}

}  // namespace

int close_loops(const std::vector<Keyframe>& keyframes, std::vector<Pose2>& path) {
  std::vector<Edge> steps;
  for (int i = 1; i < static_cast<int>(keyframes.size()); ++i) {
    steps.push_back({i - 1, i, keyframes[i - 1].odometry.to(keyframes[i].odometry),
                     inverse(keyframes[i].step_covariance)});
  }
  std::vector<Edge> sure = steps;
  for (int pass = 0; pass < 2; ++pass) {
    sure = steps;
    add_loops(keyframes, path, true, sure);
    if (sure.size() > steps.size()) relax(path, sure);
  }
  add_loops(keyframes, path, false, sure);
  if (sure.size() > steps.size()) relax(path, sure);
  return static_cast<int>(sure.size() - steps.size());
}

}  // namespace tb::laser
