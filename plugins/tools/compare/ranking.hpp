#pragma once

#include "../common/intervals.hpp"
#include "runs.hpp"

namespace tb::tools {

/// The columns of results.csv that every study has, after `input_hash`.
extern const Names kScoreColumns;

/// A strategy, with one choice of its swept values, and its runs by flight.
struct Contender {
  const Part* strategy;
  std::vector<const Run*> runs{};

  [[nodiscard]] std::string label() const;
  [[nodiscard]] int count(std::string_view status) const;
  [[nodiscard]] double total(const std::string& score) const;
  /// Over all its runs: a share of the faults, a rate per healthy hour, or a mean, by the score.
  [[nodiscard]] Interval pooled(const std::string& score) const;
};

/// The best first: fewest runs that failed to finish, then by the score.
std::vector<Contender> rank(const Study& study, const std::vector<Run>& runs);

/// With its unit.
std::string title_of(const std::string& score);

struct Table {
  std::string title;
  std::string note;
  std::vector<Names> rows;  ///< The first is the heading.
};

/// The ranking, the further scores, and the differences pair by pair.
std::vector<Table> tables_of(const Study& study, const std::vector<Contender>& ranking);

}  // namespace tb::tools
