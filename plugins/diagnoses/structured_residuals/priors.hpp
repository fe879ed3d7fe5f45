#pragma once

#include <tb/setup.hpp>

namespace tb::diagnosis {

/// How often each part of each sensor fails, relative to the others.
class Priors {
 public:
  /// Declares `priors`.
  explicit Priors(Setup& setup);

  /// From the first of these keys that is given: `gnss0_height`, `gnss0`, `gnss_height`, `gnss`.
  [[nodiscard]] double of(const std::string& sensor, const std::string& part) const;

 private:
  std::map<std::string, double> weights_;
};

}  // namespace tb::diagnosis
