#pragma once

#include "ranking.hpp"

namespace tb::tools {

struct Table {
  std::string title;
  std::string note;
  std::vector<Names> rows;  ///< The first is the heading.
  std::size_t keys = 1;     ///< How many columns, from the left, name a row.
  bool is_detail = false;   ///< Too long for the terminal.

  /// One with no value is left out.
  void add_column(const std::string& heading, const Names& cells);
  /// A cell for each of `items`.
  template <class Items, class Cell>
  void add_column(const std::string& heading, const Items& items, const Cell& cell) {
    Names cells;
    for (const auto& it : items) cells.push_back(cell(it));
    add_column(heading, cells);
  }
};

/// To three digits. Empty for NaN.
std::string brief(double value);
/// With its interval in brackets.
std::string cell_of(const Interval& it);
/// How many there are, and how many of them went wrong.
std::string runs_cell(const Study& study, const Contender& contender);

/// The ranking, the further scores, and the differences pair by pair.
std::vector<Table> tables_of(const Study& study, const Ranking& ranking);
/// By scenario, sensor, kind of fault and log.
std::vector<Table> breakdown(const Study& study, const Ranking& ranking);

}  // namespace tb::tools
