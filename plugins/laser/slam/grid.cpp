#include "grid.hpp"

#include <algorithm>
#include <bit>
#include <climits>

namespace tb::laser {
namespace {

int floored(double value) {
  const int whole = static_cast<int>(value);
  return whole - static_cast<int>(value < whole);
}

}  // namespace

void Grid::Tile::visit(int x, int y) {
  Cell& cell = cells[y][x];
  if (++cell.visits == UINT8_MAX) {
    cell.visits /= 2;
    cell.hits /= 2;
  }
  // Beams that graze a wall pass through its cells, so a small share of hits must do.
  if (cell.hits * 6 < cell.visits) occupied[y] &= ~(1U << x);
}

const Grid::Tile* Grid::find(int column, int row) const {
  column -= left_;
  row -= bottom_;
  if (column < 0 || row < 0 || column >= columns_ || row >= rows_) return nullptr;
  return tiles_[(row * columns_) + column].get();
}

void Grid::grow(int column, int row) {
  constexpr int kSpare = 6;
  if (tiles_.empty()) {
    left_ = column;
    bottom_ = row;
  }
  const int left = std::min(left_, column - kSpare);
  const int bottom = std::min(bottom_, row - kSpare);
  const int columns = std::max(left_ + columns_, column + kSpare) - left;
  const int rows = std::max(bottom_ + rows_, row + kSpare) - bottom;
  std::vector<std::shared_ptr<Tile>> tiles(static_cast<std::size_t>(columns) * rows);
  for (int i = 0; i < columns_ * rows_; ++i) {
    tiles[(((i / columns_) + bottom_ - bottom) * columns) + (i % columns_) + left_ - left] =
        std::move(tiles_[i]);
  }
  tiles_ = std::move(tiles);
  std::tie(left_, bottom_, columns_, rows_) = std::tuple(left, bottom, columns, rows);
}

Grid::Tile& Grid::own(int column, int row) {
  if (column < left_ || row < bottom_ || column >= left_ + columns_ || row >= bottom_ + rows_)
    grow(column, row);
  auto& tile = tiles_[((row - bottom_) * columns_) + column - left_];
  if (tile.use_count() != 1) tile = tile ? std::make_shared<Tile>(*tile) : std::make_shared<Tile>();
  return *tile;
}

void Grid::hit(Xy cells) {
  const int x = floored(cells.real());
  const int y = floored(cells.imag());
  Tile& tile = own(x >> kShift, y >> kShift);
  Cell& cell = tile.cells[y & kMask][x & kMask];
  const auto average = [count = ++cell.hits](std::uint8_t& mean, double part) {
    mean = static_cast<std::uint8_t>(std::lrint(mean + (((part * 255) - mean) / count)));
  };
  average(cell.x, cells.real() - x);
  average(cell.y, cells.imag() - y);
  tile.occupied[y & kMask] |= 1U << (x & kMask);
  tile.visit(x & kMask, y & kMask);
}

void Grid::pass(Xy from_cells, Xy to_cells) {
  constexpr int kPoint = 20;  // fixed point, for speed
  const Xy span = to_cells - from_cells;
  const double steps = std::max({std::abs(span.real()), std::abs(span.imag()), 1.0});
  const auto fixed = [](double cells) { return static_cast<std::int64_t>(cells * (1 << kPoint)); };
  const std::int64_t dx = fixed(span.real() / steps);
  const std::int64_t dy = fixed(span.imag() / steps);
  std::int64_t x = fixed(from_cells.real());
  std::int64_t y = fixed(from_cells.imag());
  // It stops short, so that noise in the range does not wear the wall away.
  for (int left = static_cast<int>(steps) - 1; left > 0;) {
    const std::int64_t column = x >> (kPoint + kShift);
    const std::int64_t row = y >> (kPoint + kShift);
    Tile& tile = own(static_cast<int>(column), static_cast<int>(row));
    for (; left > 0 && x >> (kPoint + kShift) == column && y >> (kPoint + kShift) == row;
         --left, x += dx, y += dy) {
      tile.visit(static_cast<int>(x >> kPoint) & kMask, static_cast<int>(y >> kPoint) & kMask);
    }
  }
}

void Grid::mark(const Pose2& pose, std::span<const Return> cloud) {
  const Xy turn = pose.turn();
  for (const Return& point : cloud) hit((pose.p_m + (turn * Xy(point.p_m))) / cell_m_);
}

void Grid::trace(const Pose2& pose, std::span<const Return> cloud) {
  const Xy turn = pose.turn();
  for (const Return& point : cloud)
    pass(pose.p_m / cell_m_, (pose.p_m + (turn * Xy(point.p_m))) / cell_m_);
  mark(pose, cloud);
}

std::optional<Xy> Grid::nearest(Xy p_m, int reach) const {
  const Xy p = p_m / cell_m_;
  const int x = floored(p.real());
  const int y = floored(p.imag());
  double least = std::numeric_limits<double>::infinity();
  Xy best;
  for (int row = (y - reach) >> kShift; row <= (y + reach) >> kShift; ++row) {
    for (int column = (x - reach) >> kShift; column <= (x + reach) >> kShift; ++column) {
      const Tile* tile = find(column, row);
      if (tile == nullptr) continue;
      const int x0 = column * kSide;
      const int y0 = row * kSide;
      const std::uint32_t window =
          (~0U << std::max(x - reach - x0, 0)) & (~0U >> std::max(kMask - (x + reach - x0), 0));
      for (int j = std::max(y - reach - y0, 0); j <= std::min(y + reach - y0, kMask); ++j) {
        for (std::uint32_t bits = tile->occupied[j] & window; bits != 0; bits &= bits - 1) {
          const int i = std::countr_zero(bits);
          const Cell& cell = tile->cells[j][i];
          const Xy mean(x0 + i + (cell.x * (1.0 / 255)), y0 + j + (cell.y * (1.0 / 255)));
          const double squared = dot(mean - p, mean - p);
          if (squared < least) std::tie(least, best) = std::pair(squared, mean);
        }
      }
    }
  }
  return std::isinf(least) ? std::nullopt : std::optional(best * cell_m_);
}

std::vector<std::uint8_t> Grid::draw(SlamMap& map) const {
  int left = columns_, right = 0, bottom = rows_, top = 0;
  for (int i = 0; i < columns_ * rows_; ++i) {
    if (!tiles_[i]) continue;
    left = std::min(left, i % columns_);
    right = std::max(right, (i % columns_) + 1);
    bottom = std::min(bottom, i / columns_);
    top = std::max(top, (i / columns_) + 1);
  }
  const int width = std::max(right - left, 1) * kSide;
  const int height = std::max(top - bottom, 1) * kSide;
  map.width = width;
  map.height = height;
  map.cell_m = cell_m_;
  map.corner_m = {(left_ + left) * kSide * cell_m_, (bottom_ + bottom) * kSide * cell_m_};
  std::vector<std::uint8_t> shades(static_cast<std::size_t>(width) * height, SlamMap::kUnknown);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const Tile* tile = find(left_ + left + (x >> kShift), bottom_ + bottom + (y >> kShift));
      if (tile == nullptr || tile->cells[y & kMask][x & kMask].visits == 0) continue;
      const bool occupied = ((tile->occupied[y & kMask] >> (x & kMask)) & 1U) != 0;
      shades[(static_cast<std::size_t>(height - 1 - y) * width) + x] =
          occupied ? SlamMap::kOccupied : SlamMap::kFree;
    }
  }
  return shades;
}

}  // namespace tb::laser
