#pragma once

#include <tb/imaging.hpp>

namespace tb::horizon {

/// A line, by its foot from the picture's centre. The normal (sin angle, cos angle) points to the
/// ground, with y down, so a level horizon has angle 0.
struct Line {
  double angle_rad = 0;
  double distance_px = 0;
};

struct Moments {
  double count = 0;
  double sum = 0;
  double square_sum = 0;

  [[nodiscard]] double mean() const { return sum / count; }
  [[nodiscard]] double variance() const {
    return std::max((square_sum / count) - (mean() * mean()), 0.0);
  }
  Moments operator-(const Moments& part) const {
    return {count - part.count, sum - part.sum, square_sum - part.square_sum};
  }
};

/// A frame reduced to one value a pixel, from 0 to 255, with running sums along each row. A line
/// cuts each row once, so the moments of one side cost one lookup a row instead of one a pixel.
class Picture {
 public:
  /// By a whole factor, to at most `longest_px`. Of colour it takes blue, in which even a dark sky
  /// outshines the ground, or else grey.
  void reduce(const Image& image, int longest_px, bool blue);

  [[nodiscard]] Moments sky_of(const Line& line) const;
  [[nodiscard]] const Moments& whole() const { return whole_; }
  /// Interpolated, at a place from the centre. NaN outside.
  [[nodiscard]] double at(double x_px, double y_px) const;
  /// How far the picture reaches from its centre along the normal of a line at this angle.
  [[nodiscard]] double reach_px(double angle_rad) const;

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] int factor() const { return factor_; }

 private:
  struct Running {
    double sum;
    double square_sum;
  };

  template <class Pixel>
  void average(const Image& image, bool blue);
  void accumulate();

  int width_ = 0;
  int height_ = 0;
  int factor_ = 1;
  std::vector<float> values_;
  std::vector<std::uint32_t> columns_;
  std::vector<Running> running_;  ///< Each row has one more than it has pixels.
  Moments whole_;
};

}  // namespace tb::horizon
