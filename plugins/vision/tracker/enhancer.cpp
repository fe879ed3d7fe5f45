#include "enhancer.hpp"

#include <array>
#include <numeric>

namespace tb::vision {
namespace {

constexpr int kBins = 256;
constexpr int kLevelsPerBin = Enhancer::kLevels / kBins;

/// The pixels between the centres of two neighbouring tiles, along one axis.
struct Stretch {
  int begin;
  int end;
  int first_tile;
  int second_tile;
  double tile_px;

  Stretch(int index, int tiles, int size_px)
      : first_tile(std::max(index - 1, 0)),
        second_tile(std::min(index, tiles - 1)),
        tile_px(static_cast<double>(size_px) / tiles) {
    begin = std::max(cvCeil((index - 0.5) * tile_px), 0);
    end = std::min(cvCeil((index + 0.5) * tile_px), size_px);
  }

  /// Of the second tile, from 0 to 255.
  [[nodiscard]] std::uint16_t weight(int at_px) const {
    return std::clamp(cvRound(256 * ((at_px / tile_px) - 0.5 - first_tile)), 0, 255);
  }
};

/// What the curves of the four nearest tiles make of a level.
using Four = std::array<std::uint8_t, 4>;

void blend(const Four* __restrict values, const std::uint16_t* __restrict right,
           std::uint16_t below, int count, std::uint8_t* __restrict out) {
  const auto lower_share = static_cast<std::uint16_t>(below << 8);
  const auto upper_share = static_cast<std::uint16_t>(0xffff - lower_share);
  for (int x = 0; x < count; ++x) {
    const auto left = static_cast<std::uint16_t>(256 - right[x]);
    const auto upper =
        static_cast<std::uint16_t>((values[x][0] * left) + (values[x][1] * right[x]));
    const auto lower =
        static_cast<std::uint16_t>((values[x][2] * left) + (values[x][3] * right[x]));
    const auto sum = static_cast<std::uint16_t>(((std::uint32_t{upper} * upper_share) >> 16) +
                                                ((std::uint32_t{lower} * lower_share) >> 16) + 128);
    out[x] = static_cast<std::uint8_t>(sum >> 8);
  }
}

/// From the median difference across the diagonals of four pixels, which a smooth scene lacks.
template <class Level>
float noise_of(const cv::Mat_<Level>& grey) {
  std::vector<int> differences;
  for (int y = 0; y + 1 < grey.rows; y += 17) {
    for (int x = 0; x + 1 < grey.cols; x += 17)
      differences.push_back(
          std::abs(grey(y, x) - grey(y, x + 1) - grey(y + 1, x) + grey(y + 1, x + 1)));
  }
  const auto median = differences.begin() + (std::ssize(differences) / 2);
  std::ranges::nth_element(differences, median);
  return static_cast<float>(*median) / (2 * 0.6745F);
}

}  // namespace

void Enhancer::apply(const cv::Mat& grey) {
  linear_.create(grey.size());
  enhanced_.create(grey.size());
  stripes_.resize(grey.cols);
  if (grey.depth() == CV_16U) {
    find_span(grey);
    if (settings_.destripe) learn_stripes(grey);
    blur_and_stretch<std::uint16_t>(grey);
  } else {
    low_ = -0.5F;
    span_ = 256;
    blur_and_stretch<std::uint8_t>(grey);
  }
  if (settings_.clahe) {
    equalise();
  } else {
    linear_.convertTo(enhanced_, CV_8U, 1.0 / kLevelsPerBin, -0.375);
  }
}

/// Dead pixels and small hot spots do not count. The span follows the scene slowly, unless the
/// scene leaves it, since optical flow takes a change of brightness for motion.
void Enhancer::find_span(const cv::Mat1w& grey) {
  std::vector<std::uint16_t> levels;
  for (int y = 0; y < grey.rows; y += 7) {
    for (int x = y % 5; x < grey.cols; x += 7) levels.push_back(grey(y, x));
  }
  const auto spared = static_cast<std::ptrdiff_t>(levels.size() / 500);
  std::ranges::nth_element(levels, levels.begin() + spared);
  const float darkest = levels[spared];
  std::ranges::nth_element(levels, levels.end() - 1 - spared);
  const float brightest = *(levels.end() - 1 - spared);
  const float span = std::max(1.2F * (brightest - darkest), static_cast<float>(settings_.min_span));
  const float low = (darkest + brightest - span) / 2;
  const float change = std::abs(low - low_) + std::abs(low + span - low_ - span_);
  const float share = change > 0.5F * span ? 1 : 0.1F;
  low_ += share * (low - low_);
  span_ += share * (span - span_);
}

/// A step from one column to the next that lasts down the frame and over time is the sensor's own.
/// Steps are clipped, so that the scene's edges count for little.
void Enhancer::learn_stripes(const cv::Mat1w& grey) {
  constexpr int kRowStep = 8;
  constexpr int kReachPx = 12;
  constexpr int kMemoryFrames = 30;
  const int width = grey.cols;
  const int limit = cvCeil(span_ / 12);
  std::vector<int> steps(width);
  int rows = 0;
  for (int y = frames_ % kRowStep; y < grey.rows; y += kRowStep, ++rows) {
    const std::uint16_t* row = grey[y];
    for (int x = 1; x < width; ++x) steps[x] += std::clamp(row[x] - row[x - 1], -limit, limit);
  }
  std::partial_sum(steps.begin(), steps.end(), steps.begin());
  const float share = 1 / static_cast<float>(std::min(++frames_, kMemoryFrames));
  for (int x = 0; x < width; ++x) {
    const int reach = std::min({kReachPx, x, width - 1 - x});
    const double scene =
        std::accumulate(&steps[x - reach], &steps[x + reach] + 1, 0.0) / ((2 * reach) + 1);
    stripes_[x] += share * (static_cast<float>((steps[x] - scene) / rows) - stripes_[x]);
  }
}

/// The blur's fractions of a level are kept: a frame may have only some tens of whole ones.
template <class Level>
void Enhancer::blur_and_stretch(const cv::Mat& grey) {
  const double tail = settings_.blur ? std::exp(-0.5 / std::pow(settings_.blur_sigma_px, 2)) : 0;
  const auto side = static_cast<float>(tail / (1 + (2 * tail)));
  const float middle = 1 - (2 * side);
  const float gain = kLevels / span_;
  noise_ = gain * noise_of<Level>(grey);
  const float low = low_;
  const float* stripes = stripes_.data();
  const int width = grey.cols;
  std::vector<float> padded(width + 2);
  float* sums = padded.data() + 1;
  for (int y = 0; y < grey.rows; ++y) {
    const auto* above = grey.ptr<Level>(std::abs(y - 1));
    const auto* here = grey.ptr<Level>(y);
    const auto* below = grey.ptr<Level>(y + 1 < grey.rows ? y + 1 : y - 1);
    for (int x = 0; x < width; ++x) {
      sums[x] = (gain * side * static_cast<float>(above[x] + below[x])) +
                (gain * middle * static_cast<float>(here[x])) - (gain * (low + stripes[x]));
    }
    sums[-1] = sums[1];
    sums[width] = sums[width - 2];
    std::uint16_t* out = linear_[y];
    for (int x = 0; x < width; ++x) {
      const float level = (side * (sums[x - 1] + sums[x + 1])) + (middle * sums[x]);
      out[x] = static_cast<std::uint16_t>(std::clamp(static_cast<int>(level), 0, kLevels - 1));
    }
  }
}

void Enhancer::make_curve(const cv::Rect& tile, std::uint8_t* curve) const {
  std::array<int, kBins> counts{};
  int total = 0;
  for (int y = tile.y; y < tile.br().y; y += 2) {
    const std::uint16_t* row = linear_[y];
    for (int x = tile.x; x < tile.br().x; x += 2, ++total) ++counts[row[x] / kLevelsPerBin];
  }
  const float scale = 255.0F / static_cast<float>(std::max(total, 1));
  const auto limit = static_cast<float>(settings_.clahe_clip * 255 / kBins);
  std::array<float, kBins> rises{};
  float clipped = 255;
  for (int bin = 0; bin < kBins; ++bin) {
    rises[bin] = std::min(scale * static_cast<float>(counts[bin]), limit);
    clipped -= rises[bin];
  }
  float sum = 0.5F;
  for (int bin = 0; bin < kBins; ++bin) {
    const float step = (rises[bin] + (clipped / kBins)) / kLevelsPerBin;
    for (int i = 1; i <= kLevelsPerBin; ++i)
      *curve++ = static_cast<std::uint8_t>(sum + (static_cast<float>(i) * step));
    sum += kLevelsPerBin * step;
  }
}

void Enhancer::equalise() {
  const int tiles = settings_.clahe_tiles;
  const int width = linear_.cols;
  const int height = linear_.rows;
  curves_.create(tiles * tiles, kLevels);
  for (int j = 0; j < tiles; ++j) {
    for (int i = 0; i < tiles; ++i) {
      make_curve({cv::Point(i * width / tiles, j * height / tiles),
                  cv::Point((i + 1) * width / tiles, (j + 1) * height / tiles)},
                 curves_[(j * tiles) + i]);
    }
  }
  std::array<Four, kLevels> table{};  // one look-up a pixel in place of four
  std::vector<Four> values(width);
  std::vector<std::uint16_t> right(width);
  for (int cell = 0; cell < (tiles + 1) * (tiles + 1); ++cell) {
    const Stretch across(cell % (tiles + 1), tiles, width);
    const Stretch down(cell / (tiles + 1), tiles, height);
    const std::uint8_t* a = curves_[(down.first_tile * tiles) + across.first_tile];
    const std::uint8_t* b = curves_[(down.first_tile * tiles) + across.second_tile];
    const std::uint8_t* c = curves_[(down.second_tile * tiles) + across.first_tile];
    const std::uint8_t* d = curves_[(down.second_tile * tiles) + across.second_tile];
    for (int level = 0; level < kLevels; ++level)
      table[level] = {a[level], b[level], c[level], d[level]};
    const int count = across.end - across.begin;
    for (int x = 0; x < count; ++x) right[x] = across.weight(across.begin + x);
    Four* found = values.data();
    for (int y = down.begin; y < down.end; ++y) {
      const std::uint16_t* levels = linear_[y] + across.begin;
      for (int x = 0; x < count; ++x) found[x] = table[levels[x]];
      blend(found, right.data(), down.weight(y), count, enhanced_[y] + across.begin);
    }
  }
}

}  // namespace tb::vision
