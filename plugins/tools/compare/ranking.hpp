#pragma once

#include "../common/paired.hpp"
#include "../common/roc.hpp"
#include "scores.hpp"

namespace tb::tools {

/// A strategy, with one choice of its swept values, and its runs by flight.
struct Contender {
  const Part* strategy;
  std::vector<const Run*> runs{};
  /// Shared by those that the study cannot tell apart. 0 if it skipped flights that others flew.
  int rank = 0;
  Curves curves{};

  [[nodiscard]] std::string label() const;
  [[nodiscard]] int count(std::string_view status) const;
  [[nodiscard]] double total(const std::string& score) const;
  [[nodiscard]] Interval pooled(const std::string& score) const {
    return score_named(score).pooled(runs);
  }
};
using Ranking = std::vector<Contender>;

/// The best first: fewest runs that failed to finish, then by the score.
Ranking rank(const Study& study, const std::vector<Run>& runs);

/// Whether the ranking is by how it touched down, and it did not.
bool never_landed(const Study& study, const Result& result);

struct Pair {
  std::size_t first;  ///< Places in the ranking.
  std::size_t second;
  Paired test{};  ///< Its p-value is corrected for the number of pairs.

  [[nodiscard]] bool differs() const { return test.p_value < 0.05; }
};

/// On the flights where both have the score. Of many strategies, each is paired with the best.
std::vector<Pair> compare_pairs(const Ranking& ranking, const Score& score);

/// From the `peaks.csv` of its runs.
Curves curves_of(const Study& study, const Contender& contender);

}  // namespace tb::tools
