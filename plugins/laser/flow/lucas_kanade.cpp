#include "lucas_kanade.hpp"

namespace tb::laser {
namespace {

constexpr int kSide = 13;
constexpr int kArea = kSide * kSide;
constexpr int kRimmed = kSide + 2;
constexpr int kSmallestLevel = 48;
constexpr double kLeastSlope = 0.5;  // grey levels a pixel, in the weaker direction
constexpr double kLeastCorrelation = 0.7;

}  // namespace

Pyramid::Pyramid(const Image& image) {
  Level full{static_cast<int>(image.width), static_cast<int>(image.height),
             std::vector<float>(std::size_t{image.width} * image.height)};
  const auto fill = [&](auto pixels, float scale) {
    if (pixels.size() < full.grey.size() * image.channels) return;
    for (std::size_t i = 0; i < full.grey.size(); ++i)  // of a colour, its green
      full.grey[i] = scale * pixels[(i * image.channels) + (image.channels / 2)];
  };
  if (image.bits == 16) {
    fill(elements<std::uint16_t>(image.pixels), 1.0F / 257);
  } else {
    fill(elements<std::uint8_t>(image.pixels), 1.0F);
  }
  levels_.push_back(std::move(full));
  while (std::min(levels_.back().width, levels_.back().height) >= 2 * kSmallestLevel) {
    const Level& fine = levels_.back();
    Level coarse{fine.width / 2, fine.height / 2, {}};
    for (int y = 0; y < coarse.height; ++y) {
      const float* it = &fine.grey[std::size_t{2} * y * fine.width];
      for (int x = 0; x < coarse.width; ++x, it += 2)
        coarse.grey.push_back((it[0] + it[1] + it[fine.width] + it[fine.width + 1]) / 4);
    }
    levels_.push_back(std::move(coarse));
  }
}

bool Pyramid::Level::sample(Xy px, int side, float* patch) const {
  const Xy corner = px - (Xy(side - 1, side - 1) / 2.0);
  if (!(corner.real() >= 0 && corner.imag() >= 0 && corner.real() + side < width &&
        corner.imag() + side < height))
    return false;
  const auto left = static_cast<std::size_t>(corner.real());
  const auto top = static_cast<std::size_t>(corner.imag());
  const auto u = static_cast<float>(corner.real() - static_cast<double>(left));
  const auto v = static_cast<float>(corner.imag() - static_cast<double>(top));
  for (int y = 0; y < side; ++y) {
    const float* it = &grey[((top + y) * width) + left];
    for (int x = 0; x < side; ++x, ++it) {
      *patch++ = ((1 - v) * (((1 - u) * it[0]) + (u * it[1]))) +
                 (v * (((1 - u) * it[width]) + (u * it[width + 1])));
    }
  }
  return true;
}

std::optional<Xy> Pyramid::refine(const Level& before, const Level& after, Xy px, Xy shift_px) {
  std::array<float, std::size_t{kRimmed} * kRimmed> rimmed{};
  if (!before.sample(px, kRimmed, rimmed.data())) return {};
  std::array<double, kArea> old{};
  std::array<Xy, kArea> slopes{};
  double mean = 0;
  Xy mean_slope;
  for (int i = 0; i < kArea; ++i) {
    const float* it = &rimmed[(((i / kSide) + 1) * kRimmed) + (i % kSide) + 1];
    old[i] = *it;
    slopes[i] = Xy(it[1] - it[-1], it[kRimmed] - it[-kRimmed]) / 2.0;
    mean += old[i] / kArea;
    mean_slope += slopes[i] / double{kArea};
  }
  double xx = 0, xy = 0, yy = 0;
  for (Xy& slope : slopes) {
    slope -= mean_slope;  // so that a change of exposure moves nothing
    xx += slope.real() * slope.real();
    xy += slope.real() * slope.imag();
    yy += slope.imag() * slope.imag();
  }
  if (Ellipse(xx, xy, yy).minor < kArea * kLeastSlope * kLeastSlope) return {};

  std::array<float, kArea> patch{};
  for (int step = 0; step < 10; ++step) {
    if (!after.sample(px + shift_px, kSide, patch.data())) return {};
    Xy b;
    for (int i = 0; i < kArea; ++i) b += slopes[i] * (old[i] - patch[i]);
    const Xy move = Xy((yy * b.real()) - (xy * b.imag()), (xx * b.imag()) - (xy * b.real())) /
                    ((xx * yy) - (xy * xy));
    shift_px += move;
    if (dot(move, move) < 1e-4) break;
  }
  double total = 0, squares = 0, old_squares = 0, product = 0;
  for (int i = 0; i < kArea; ++i) {
    total += patch[i];
    squares += double{patch[i]} * patch[i];
    old_squares += (old[i] - mean) * (old[i] - mean);
    product += (old[i] - mean) * patch[i];
  }
  const double correlation = product / std::sqrt(old_squares * (squares - (total * total / kArea)));
  return correlation > kLeastCorrelation ? std::optional(shift_px) : std::nullopt;
}

std::optional<Xy> Pyramid::follow(Xy px, const Pyramid& next) const {
  Xy shift_px;
  for (std::size_t level = levels_.size() - 1; level > 0; --level) {
    const Xy half(0.5, 0.5);
    const Xy coarse_px = ((px + half) / static_cast<double>(1U << level)) - half;
    shift_px =
        2.0 * refine(levels_[level], next.levels_[level], coarse_px, shift_px).value_or(shift_px);
  }
  const auto found_px = refine(levels_[0], next.levels_[0], px, shift_px);
  return found_px ? std::optional(px + *found_px) : std::nullopt;
}

}  // namespace tb::laser
