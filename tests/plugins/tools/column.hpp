#pragma once

#include <optional>

#include "plugins/tools/common/files.hpp"

namespace tb::test {

inline Names column_of(const std::filesystem::path& table, const std::string& name) {
  Names cells;
  std::optional<std::ptrdiff_t> place;
  tools::read_csv(table, [&](const Names& row) {
    if (place) cells.push_back(row.at(static_cast<std::size_t>(*place)));
    if (!place) place = std::ranges::find(row, name) - row.begin();
  });
  return cells;
}

}  // namespace tb::test
