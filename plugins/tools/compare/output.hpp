#pragma once

#include "tables.hpp"

// Names come from logs and configs, and each of these keeps them as text.

namespace tb::tools {

std::string results_csv(const std::vector<Run>& runs);
std::string timing_csv(const std::vector<Run>& runs);

std::string as_terminal_text(const std::vector<Table>& tables);
std::string as_markdown(const std::vector<Table>& tables);
/// For the package booktabs.
std::string as_latex(const std::vector<Table>& tables);

std::string report_page(const Study& study, const std::vector<Run>& runs,
                        const std::vector<Contender>& ranking, const std::vector<Table>& tables);

}  // namespace tb::tools
