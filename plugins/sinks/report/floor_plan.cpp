#include "floor_plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "series.hpp"

namespace tb::report {
namespace {

constexpr std::size_t kLongestSidePx = 800;
constexpr std::size_t kMostPathPoints = 3000;

}  // namespace

void FloorPlan::set(const SlamMap& map) {
  const auto cells = elements<std::uint8_t>(map.cells);
  if (cells.empty() || cells.size() != std::size_t{map.width} * map.height) return;
  const std::size_t step = 1 + ((std::max(map.width, map.height) - 1) / kLongestSidePx);
  const std::size_t width = (map.width + step - 1) / step;
  // Of the cells in a pixel, a wall shows before free space, and that before the unknown.
  std::string pixels(width * ((map.height + step - 1) / step), '0');
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] == SlamMap::kUnknown) continue;
    char& pixel = pixels[(i / map.width / step * width) + (i % map.width / step)];
    pixel = std::max(pixel, cells[i] == SlamMap::kOccupied ? '2' : '1');
  }
  const double pixel_m = static_cast<double>(step) * map.cell_m;
  const double top_m = map.corner_m[1] + (map.height * map.cell_m);
  json_ = fmt::format(R"({{"width":{},"metres":{:.1f},"pixels":"{}","path":[)", width,
                      map.width * map.cell_m, pixels);
  const auto path = elements<SlamMap::Waypoint>(map.path);
  for (std::size_t i = 0; i < path.size(); i += 1 + (path.size() / kMostPathPoints)) {
    json_ += fmt::format("{}[{:.1f},{:.1f}]", comma(json_),
                         (path[i].pose[0] - map.corner_m[0]) / pixel_m,
                         (top_m - path[i].pose[1]) / pixel_m);
  }
  json_ += "]}";
}

}  // namespace tb::report
