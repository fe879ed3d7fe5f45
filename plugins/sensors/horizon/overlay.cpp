#include "overlay.hpp"

namespace tb::horizon {
namespace {

template <class Pixel>
std::vector<std::uint8_t> in_colour(const Image& image) {
  const auto pixels = elements<Pixel>(image.pixels);
  const int low = sizeof(Pixel) == 1 ? 0 : std::ranges::min(pixels);
  const int high = sizeof(Pixel) == 1 ? 255 : std::ranges::max(pixels);
  std::vector<std::uint8_t> colour(std::size_t{3} * image.width * image.height);
  for (std::size_t i = 0; i < colour.size(); ++i) {
    colour[i] = static_cast<std::uint8_t>((pixels[image.channels == 3 ? i : i / 3] - low) * 255 /
                                          std::max(high - low, 1));
  }
  return colour;
}

}  // namespace

std::vector<std::uint8_t> with_line(const Image& image, const Horizon& horizon) {
  auto colour = image.bits == 16 ? in_colour<std::uint16_t>(image) : in_colour<std::uint8_t>(image);
  if (horizon.valid == 0) return colour;
  const double slope = (horizon.y_right_px - horizon.y_left_px) / (image.width - 1);
  const double half_px = std::hypot(1, slope) * std::max(1.0, image.width / 300.0);
  for (std::size_t x = 0; x < image.width; ++x) {
    const auto row = [&](double by_px) {
      return static_cast<std::size_t>(std::clamp<double>(
          horizon.y_left_px + (slope * static_cast<double>(x)) + by_px + 1, 0, image.height));
    };
    for (std::size_t y = row(-half_px); y < row(half_px); ++y) {
      std::ranges::copy(std::array<std::uint8_t, 3>{0, 0, 255},
                        &colour[3 * ((y * image.width) + x)]);
    }
  }
  return colour;
}

}  // namespace tb::horizon
