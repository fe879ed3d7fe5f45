#pragma once

#include <tb/learned.hpp>

#include "../common/files.hpp"

// The [train] table. docs/learning.md describes its keys.

namespace tb::tools {

/// Which flights are kept out of training: a share of them, or the named ones.
struct HeldOut {
  double share = 0;
  Names names{};  ///< Patterns, for a flight's scenario or its whole name.
};

struct Recipe {
  fs::path path;
  fs::path flights{};
  Names inputs{};
  Names targets{};
  learned::Network network{};
  HeldOut validation{0.2};
  HeldOut test{0.15};
  int pieces = 1;
  double share = 1;
  int seed = 0;
  int epochs = 30;
  int patience = 6;
  int batch = 16;
  int sequence = 64;
  double learning_rate = 1e-3;
  double weight_decay = 0;
  double focal_gamma = 1;
  int warm_up = 3;
  std::vector<double> shares{};
  int repeats = 30;
  std::string text{};  ///< Every key that was given, to tell whether a checkpoint is of this one.

  /// It rises from 0 over the warm-up.
  [[nodiscard]] double focal_gamma_at(double epoch) const {
    return focal_gamma * (epoch < warm_up ? epoch / warm_up : 1);
  }
};

/// `overrides` are train.KEY=VALUE. Throws BadInput with every mistake.
Recipe read_recipe(const fs::path& path, const Names& overrides);

}  // namespace tb::tools
