#pragma once

#include "tracker.hpp"

namespace tb::horizon {

/// Finds the edge at points along a guessed line, and fits a line to those that agree. Empty if
/// the edge is too short, too faint or too ragged to be a horizon.
std::optional<Sighting> fit_edge(const Picture& picture, const Line& guess);

}  // namespace tb::horizon
