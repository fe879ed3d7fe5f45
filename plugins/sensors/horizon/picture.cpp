#include "picture.hpp"

namespace tb::horizon {

void Picture::reduce(const Image& image, int longest_px, bool blue) {
  factor_ = (static_cast<int>(std::max(image.width, image.height)) + longest_px - 1) / longest_px;
  width_ = static_cast<int>(image.width) / factor_;
  height_ = static_cast<int>(image.height) / factor_;
  values_.resize(static_cast<std::size_t>(width_) * height_);
  if (image.bits == 16) {
    average<std::uint16_t>(image, blue);
    // A thermal camera uses a sliver of its range.
    const auto [low, high] =
        values_.empty() ? std::ranges::minmax({0.F}) : std::ranges::minmax(values_);
    for (float& value : values_) value = (value - low) * 255 / std::max(high - low, 64.F);
  } else {
    average<std::uint8_t>(image, blue);
  }
  accumulate();
}

template <class Pixel>
void Picture::average(const Image& image, bool blue) {
  const auto pixels = elements<Pixel>(image.pixels);
  const std::size_t stride = std::size_t{image.width} * image.channels;
  const std::size_t step = blue ? image.channels : 1;
  const std::size_t block = static_cast<std::size_t>(factor_) * image.channels;
  const float scale = static_cast<float>(step) / static_cast<float>(block * factor_);
  float* value = values_.data();
  for (int y = 0; y < height_; ++y) {
    columns_.assign(stride, 0);
    for (int row = y * factor_; row < (y + 1) * factor_; ++row) {
      const Pixel* source = &pixels[row * stride];
      for (std::size_t i = 0; i < stride; ++i) columns_[i] += source[i];
    }
    for (std::size_t first = 0; first < width_ * block; first += block) {
      std::uint64_t sum = 0;
      for (std::size_t i = first; i < first + block; i += step) sum += columns_[i];
      *value++ = scale * static_cast<float>(sum);
    }
  }
}

void Picture::accumulate() {
  running_.resize(static_cast<std::size_t>(width_ + 1) * height_);
  whole_ = {static_cast<double>(values_.size())};
  const float* value = values_.data();
  Running* running = running_.data();
  for (int y = 0; y < height_; ++y) {
    Running total = *running++ = {0, 0};
    for (int x = 0; x < width_; ++x, ++value) {
      *running++ = total = {total.sum + *value, total.square_sum + (double{*value} * *value)};
    }
    whole_.sum += total.sum;
    whole_.square_sum += total.square_sum;
  }
}

Moments Picture::sky_of(const Line& line) const {
  const double sine = std::sin(line.angle_rad);
  const double across = std::abs(sine) < 1e-9 ? 1e-9 : sine;
  // Where the line cuts the first row, in pixels to its left, and how that moves down the rows.
  const double slope = -std::cos(line.angle_rad) / across;
  const double first =
      (line.distance_px / across) - (slope * (height_ - 1) / 2) + ((width_ + 1) / 2.0);
  Moments left;
  for (int y = 0; y < height_; ++y) {
    const auto cut = static_cast<int>(std::clamp<double>(first + (slope * y), 0, width_));
    const Running& part = running_[(static_cast<std::size_t>(y) * (width_ + 1)) + cut];
    left = {left.count + cut, left.sum + part.sum, left.square_sum + part.square_sum};
  }
  return across > 0 ? left : whole_ - left;
}

double Picture::at(double x_px, double y_px) const {
  const double x = x_px + ((width_ - 1) / 2.0);
  const double y = y_px + ((height_ - 1) / 2.0);
  if (!(x >= 0 && y >= 0 && x < width_ - 1 && y < height_ - 1)) return kAbsent;
  const auto column = static_cast<int>(x);
  const auto row = static_cast<int>(y);
  const float* corner = &values_[(static_cast<std::size_t>(row) * width_) + column];
  const auto along = [share = x - column](const float* pair) {
    return pair[0] + (share * (pair[1] - pair[0]));
  };
  return along(corner) + ((y - row) * (along(corner + width_) - along(corner)));
}

double Picture::reach_px(double angle_rad) const {
  return ((std::abs(std::sin(angle_rad)) * width_) + (std::abs(std::cos(angle_rad)) * height_)) / 2;
}

}  // namespace tb::horizon
