#pragma once

#include <labels/labels.hpp>

#include "files.hpp"

// A study file, read and multiplied out. docs/studies.md describes it.

namespace tb::tools {

struct Setting {
  std::string assignment;  ///< KEY=VALUE
  std::string origin;      ///< file:line
};

/// What a scenario or a strategy adds to the command line of a run.
struct Part {
  std::string name;
  std::string origin{};
  Names configs{};
  std::vector<Setting> settings{};
  Names inputs{};
  std::string variant{};  ///< The swept values.
  int seeds = 0;          ///< 0 for the study's.
  int first_seed = 0;

  // Of a scenario:
  std::string family{};  ///< Its name before a glob multiplied it.
  Names paths{};         ///< Of its inputs.
  fs::path labels_file{};
  labels::Labels labels{};  ///< Those of this flight.
  bool keeps_seeds = false;
  bool skip_unusable = false;
  bool healthy_only = false;
  bool place_faults = false;
  bool against_clean_run = false;
  std::map<std::string, double> limits{};  ///< The most that each score may be.

  [[nodiscard]] bool has_labelled_fault() const {
    return std::ranges::any_of(labels, &labels::Label::is_fault);
  }
};

struct Study {
  std::string title;
  fs::path folder{};  ///< Runs start here, so paths in settings are relative to it.
  int seeds = 1;
  int first_seed = 0;
  double timeout_s = 3600;
  std::string rank_by = "ate_rmse";
  Names scores{};          ///< More to tabulate, such as those of a plugin.
  std::string baseline{};  ///< The strategy against which the others' harm is scored.
  bool has_curves = true;
  double false_alarms_per_hour = 10;  ///< At which delays are compared.
  int roc_window_s = 10;
  Part shared{};
  Part overrides{};                ///< From the command line, over all else.
  std::vector<Part> scenarios{};   ///< One for each match of a glob and each swept value.
  std::vector<Part> strategies{};  ///< One for each swept value.
};

inline constexpr int kMostRuns = 1'000'000;

/// The file itself, or the shipped one of that bare name in `configs/GROUP`.
fs::path find_shipped(const fs::path& name, const fs::path& configs, const char* group);

/// What the command line changes in a study.
struct Changes {
  fs::path data{};    ///< Replaces the folder of logs.
  fs::path labels{};  ///< Replaces the labels of every scenario of logs.
  Names settings{};   ///< KEY=VALUE, of the study or else of every run.
};

/// Throws BadInput with every mistake.
Study read_study(const fs::path& path, const Changes& changes = {});
/// The same, but it passes over `[train]` and needs no strategy.
Study read_training_flights(const fs::path& path, const fs::path& data = {});

/// Every value of a config as TOML, by its dotted key.
using FlatConfig = std::map<std::string, std::string>;
FlatConfig flatten_config(const std::string& toml);

}  // namespace tb::tools
