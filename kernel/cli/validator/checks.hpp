#pragma once

#include "stage.hpp"

namespace tb::validator {

/// It says in a few words what it saw. It throws Finding if the plugin fails it, and Refusal if it
/// cannot be made.
struct Check {
  const char* name;
  std::string (*make)(const Trial& trial);
};

std::span<const Check> checks();

std::string check_jacobians(const Trial& trial);

}  // namespace tb::validator
