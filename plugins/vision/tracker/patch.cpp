#include "patch.hpp"

#include <cstring>

namespace tb::vision {
namespace {

/// By which optical flow and the patch may disagree.
constexpr double kMostShiftPx = 3;

/// Across and down from the middle, for each sample.
template <int Side>
constexpr auto kGrid = [] {
  std::array<std::array<float, std::size_t{Side} * Side>, 2> grid{};
  for (int k = 0; k < Side * Side; ++k) {
    const int row = k / Side;
    grid[0][k] = static_cast<float>(k % Side) - ((Side - 1) / 2.0F);
    grid[1][k] = static_cast<float>(row) - ((Side - 1) / 2.0F);
  }
  return grid;
}();

/// A square grid about `at_px`, row by row. False if it leaves the image.
template <int Side>
bool sample(const cv::Mat1w& image, cv::Point2f at_px, const cv::Matx22f& warp, float* out) {
  constexpr float kHalf = (Side - 1) / 2.0F;
  constexpr int kCount = Side * Side;
  const float reach_x = (kHalf * (std::abs(warp(0, 0)) + std::abs(warp(0, 1)))) + 0.01F;
  const float reach_y = (kHalf * (std::abs(warp(1, 0)) + std::abs(warp(1, 1)))) + 0.01F;
  if (!(at_px.x >= reach_x && at_px.x + reach_x < static_cast<float>(image.cols - 1) &&
        at_px.y >= reach_y && at_px.y + reach_y < static_cast<float>(image.rows - 1)))
    return false;

  // In three loops, of which only the middle one cannot be vectorised.
  const int stride = static_cast<int>(image.step1());
  std::array<int, kCount> offsets;
  std::array<float, kCount> right;
  std::array<float, kCount> down;
  for (int k = 0; k < kCount; ++k) {
    const float i = kGrid<Side>[0][k];
    const float j = kGrid<Side>[1][k];
    const float x = at_px.x + (warp(0, 0) * i) + (warp(0, 1) * j);
    const float y = at_px.y + (warp(1, 0) * i) + (warp(1, 1) * j);
    right[k] = x - static_cast<float>(static_cast<int>(x));
    down[k] = y - static_cast<float>(static_cast<int>(y));
    offsets[k] = (static_cast<int>(y) * stride) + static_cast<int>(x);
  }
  std::array<std::array<std::uint16_t, 2>, kCount> above;
  std::array<std::array<std::uint16_t, 2>, kCount> below;
  const std::uint16_t* pixels = image[0];
  for (int k = 0; k < kCount; ++k) {
    std::memcpy(&above[k], pixels + offsets[k], sizeof above[k]);
    std::memcpy(&below[k], pixels + offsets[k] + stride, sizeof below[k]);
  }
  const auto between = [](float a, float b, float share) { return a + (share * (b - a)); };
  for (int k = 0; k < kCount; ++k) {
    out[k] = between(between(above[k][0], above[k][1], right[k]),
                     between(below[k][0], below[k][1], right[k]), down[k]);
  }
  return true;
}

template <std::size_t N>
float dot(const std::array<float, N>& a, const std::array<float, N>& b) {
  float sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t k = 0; k < N; ++k) sum += a[k] * b[k];
  return sum;
}

/// Takes the mean out, and returns the length of the rest.
template <std::size_t N>
float centre(std::array<float, N>& values) {
  float sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t k = 0; k < N; ++k) sum += values[k];
  for (float& value : values) value -= sum / N;
  return std::sqrt(dot(values, values));
}

}  // namespace

std::optional<Patch> Patch::cut(const cv::Mat1w& image, cv::Point2f at_px, double side_px) {
  constexpr int kWide = kSide + 2;
  Patch patch;
  patch.spacing_px_ = static_cast<float>(side_px / kSide);
  patch.warp_ = patch.spacing_px_ * cv::Matx22f::eye();
  std::array<float, std::size_t{kWide} * kWide> wide{};
  if (!sample<kWide>(image, at_px, patch.warp_, wide.data())) return std::nullopt;
  for (int k = 0; k < kSamples; ++k) {
    const int row = k / kSide;
    const int at = ((row + 1) * kWide) + (k % kSide) + 1;
    const float dx = (wide[at + 1] - wide[at - 1]) / 2;
    const float dy = (wide[at + kWide] - wide[at - kWide]) / 2;
    const float x = kGrid<kSide>[0][k];
    const float y = kGrid<kSide>[1][k];
    patch.levels_[k] = wide[at];
    const std::array slopes{dx, dy, dx * x, dx * y, dy * x, dy * y};
    for (int i = 0; i < 6; ++i) patch.slopes_[i][k] = slopes[i];
  }
  const float length = centre(patch.levels_);
  if (length < 1) return std::nullopt;
  patch.contrast_ = length / kSide;
  for (float& level : patch.levels_) level /= length;
  for (Samples& slope : patch.slopes_) {
    centre(slope);
    const float along = dot(slope, patch.levels_);
    for (int k = 0; k < kSamples; ++k) slope[k] = (slope[k] - (along * patch.levels_[k])) / length;
  }
  cv::Matx66f hessian;
  for (int i = 0; i < 6; ++i) {
    for (int j = 0; j <= i; ++j)
      hessian(i, j) = hessian(j, i) = dot(patch.slopes_[i], patch.slopes_[j]);
  }
  // A plain corner looks the same at any scale, so the shape is held back.
  const float damping = 2 * (hessian(0, 0) + hessian(1, 1));
  for (int i = 2; i < 6; ++i) hessian(i, i) += damping;
  patch.inverse_hessian_ = hessian.inv(cv::DECOMP_CHOLESKY);
  return patch;
}

/// Inverse compositional Gauss-Newton, after Baker and Matthews.
float Patch::fit(const cv::Mat1w& image, cv::Point2f& at_px, cv::Matx22f& warp) const {
  Samples seen;
  float correlation = 0;
  for (int iteration = 0; iteration < 6; ++iteration) {
    if (!sample<kSide>(image, at_px, warp, seen.data())) return -1;
    const float length = centre(seen);
    if (length < 1) return 0;
    correlation = dot(seen, levels_) / length;
    cv::Vec6f pull;
    for (int i = 0; i < 6; ++i) pull[i] = dot(slopes_[i], seen) / length;
    const cv::Vec6f step = inverse_hessian_ * pull;
    warp = warp * cv::Matx22f(1 + step[2], step[3], step[4], 1 + step[5]).inv();
    const cv::Point2f shift_px = warp * cv::Point2f(step[0], step[1]);
    at_px -= shift_px;
    if (iteration > 0 && shift_px.dot(shift_px) < 0.03F * 0.03F) break;
  }
  return correlation;
}

bool Patch::align(const cv::Mat1w& image, double min_correlation, cv::Point2f& at_px) {
  cv::Point2f fitted_px = at_px;
  cv::Matx22f warp = warp_;
  const float correlation = fit(image, fitted_px, warp);
  if (!(correlation >= min_correlation && cv::norm(fitted_px - at_px) <= kMostShiftPx))
    return false;
  at_px = fitted_px;
  warp_ = warp;
  correlation_ = correlation;
  best_correlation_ = std::max(best_correlation_, correlation);
  return true;
}

bool Patch::is_worn() const {
  const auto is_stretched = [this](float x, float y) {
    return std::abs(std::log(std::hypot(x, y) / spacing_px_)) > 0.25F;
  };
  return is_stretched(warp_(0, 0), warp_(1, 0)) || is_stretched(warp_(0, 1), warp_(1, 1)) ||
         correlation_ < best_correlation_ - 0.08F;
}

}  // namespace tb::vision
