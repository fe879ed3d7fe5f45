#pragma once

#include "../common/folder.hpp"
#include "fit.hpp"

namespace tb::tools {

inline constexpr int kTrainingFolderVersion = 1;

/// The errors of models that were trained on random blocks of one share of the examples.
struct SizeTrial {
  double share;
  std::vector<std::vector<double>> rmse;  ///< For each output, for each repeat.
};

/// Writes report.html, scores.json and predictions.csv. Returns a summary for the terminal.
std::string write_report(Folder& folder, const std::string& title, const Examples& examples,
                         const Fit& fit, const std::vector<SizeTrial>& trials);

}  // namespace tb::tools
