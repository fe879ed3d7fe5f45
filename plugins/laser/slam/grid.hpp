#pragma once

#include <memory>
#include <optional>
#include <span>
#include <tb/laser.hpp>

#include "plane.hpp"

namespace tb::laser {

/// An occupancy grid that grows as needed. Copies share each tile until one of them writes to it.
class Grid {
 public:
  explicit Grid(double cell_m) : cell_m_(cell_m) {}

  /// Marks the returns alone.
  void mark(const Pose2& pose, std::span<const Return> cloud);
  /// Also counts the cells that each beam passed as free.
  void trace(const Pose2& pose, std::span<const Return> cloud);

  /// The closest mean of an occupied cell's returns, up to `reach` cells away along each axis.
  [[nodiscard]] std::optional<Xy> nearest(Xy p_m, int reach) const;
  [[nodiscard]] double cell_m() const { return cell_m_; }
  /// Sets the size and place in `map`, and returns its cells.
  [[nodiscard]] std::vector<std::uint8_t> draw(SlamMap& map) const;

 private:
  static constexpr int kShift = 5;
  static constexpr int kSide = 1 << kShift;
  static constexpr int kMask = kSide - 1;

  struct Cell {
    std::uint8_t hits, visits;
    std::uint8_t x, y;  ///< The mean of its returns, in 256ths of a cell.
  };
  struct Tile {
    std::array<std::uint32_t, kSide> occupied{};  ///< A bit for each cell, to search quickly.
    std::array<std::array<Cell, kSide>, kSide> cells{};

    void visit(int x, int y);
  };

  [[nodiscard]] const Tile* find(int column, int row) const;
  Tile& own(int column, int row);
  void grow(int column, int row);
  void hit(Xy cells);
  void pass(Xy from_cells, Xy to_cells);

  double cell_m_;
  int left_ = 0, bottom_ = 0, columns_ = 0, rows_ = 0;  ///< In tiles.
  std::vector<std::shared_ptr<Tile>> tiles_;
};

}  // namespace tb::laser
