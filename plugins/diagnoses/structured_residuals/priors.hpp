#pragma once

#include <tb/setup.hpp>

namespace tb::diagnosis {

/// "gnss" of "gnss1".
inline std::string kind_of(const std::string& sensor) {
  return sensor.substr(0, sensor.find_last_not_of("0123456789") + 1);
}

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
