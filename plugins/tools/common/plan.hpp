#pragma once

#include "processes.hpp"
#include "study.hpp"

namespace tb::tools {

/// A scenario under a strategy, checked and ready to run with any seed.
struct Case {
  const Part* scenario;
  const Part* strategy;
  Names arguments{};  ///< Of `truebearing run`.
  FlatConfig config{};
  Names tables{};    ///< KIND.NAME as the user wrote them; a bank is one.
  Names channels{};  ///< From its sources.
  /// Of its config and of the contents of its inputs, its plugins and the command.
  std::string fingerprint{};
  /// In closed loop, a hash of all but the seed that decides the flight. Otherwise empty.
  std::string world{};
  /// Of the contents of its logs, and of the one that tells the flight. Empty for a simulation.
  std::string logs_hash{};
  std::string flight_hash{};
  std::string skipped{};  ///< Why its log cannot serve it, if so.

  /// The NAME of each [fault.NAME].
  [[nodiscard]] Names faults() const;
  [[nodiscard]] bool scores_autopilot() const {
    return config.contains("sink.score.alarms") &&
           config.at("sink.score.alarms") == "\"autopilot\"";
  }
  [[nodiscard]] bool needs_clean_truth() const {
    return scenario->against_clean_run && std::ranges::count(channels, "truth") == 0;
  }
  /// Adds a setting after the plan was made.
  void set(const std::string& assignment);
};

/// Every scenario under every strategy. Throws BadInput with all that a run would refuse.
std::vector<Case> plan(const Study& study, const fs::path& command, int jobs);

/// A run that writes no report and no trajectory, unless the study itself names those sinks.
Names quick_run(const Case& it, const fs::path& command, int seed, const fs::path& out);

}  // namespace tb::tools
