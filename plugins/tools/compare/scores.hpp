#pragma once

#include "../common/clusters.hpp"
#include "runs.hpp"

namespace tb::tools {

/// The columns of results.csv that every study has, after `input_hash`.
extern const Names kScoreColumns;

/// How a score is headed, and pooled over runs.
struct Score {
  enum Pooling : std::uint8_t {
    kMean,
    kFraction,  ///< A mean that lies within 0 to 1.
    kShare,     ///< Of faults, of alarms or of runs.
    kRate       ///< Per healthy hour.
  };

  std::string name;
  std::string heading;
  Pooling pooling = kMean;
  bool more_is_better = false;

  /// One run's part. Empty if it does not have the score.
  [[nodiscard]] std::optional<Tally> tally(const Result& result) const;
  /// One for each cluster up to the last of these runs'.
  [[nodiscard]] Tallies tallies(std::span<const Run* const> runs) const;
  [[nodiscard]] Interval pooled(std::span<const Run* const> runs) const;
};

/// A plugin's own score is a mean, under its own name.
Score score_named(const std::string& name);
Names standard_scores();

}  // namespace tb::tools
