#pragma once

#include <charconv>
#include <tb/setup.hpp>

namespace tb {

/// Declares a table of positive numbers, such as priors.
inline std::map<std::string, double> read_weights(Setup& setup, const char* key, const char* help) {
  std::map<std::string, double> weights;
  for (const auto& [name, text] : setup.table(key, help)) {
    double& weight = weights[name] = 0;
    const char* end = text.data() + text.size();
    if (std::from_chars(text.data(), end, weight).ptr != end || !(weight > 0) || std::isinf(weight))
      setup.refuse(key, name + " must be a number above 0, not '" + text + "'");
  }
  return weights;
}

}  // namespace tb
