#pragma once

#include "tables.hpp"

// What a study shows of the sums that the sink `failure_modes` leaves in each run's scores.

namespace tb::tools {

/// The FMEA table and the errors by zone; none if no run has those sums.
std::vector<Table> failure_tables(const std::vector<Contender>& ranking);

/// One event of a fault tree, listed after the event that it can cause.
struct Branch {
  int depth;
  std::string label;
};
std::vector<Branch> fault_tree(const std::vector<Contender>& ranking);

}  // namespace tb::tools
