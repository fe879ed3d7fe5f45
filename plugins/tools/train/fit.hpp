#pragma once

#include "scores.hpp"

namespace tb::tools {

struct Epoch {
  double training_loss;
  double validation_loss;
};

struct Fit {
  learned::ModelFile model;  ///< As it was after the best epoch.
  std::vector<Epoch> epochs{};
  int best_epoch = 0;  ///< From 1.
};

/// Trains on `flights` until the validation loss stops falling. With a `checkpoint`, it shows its
/// progress, saves itself there after each epoch, and goes on from what it finds there.
Fit fit(const Recipe& recipe, const Examples& examples, const Flights& flights, Random random,
        const fs::path& checkpoint = {});

}  // namespace tb::tools
