#include "priors.hpp"

#include <charconv>

namespace tb::diagnosis {

Priors::Priors(Setup& setup) {
  for (const auto& [key, text] : setup.table(
           "priors",
           "How often each fails, against a usual 1: by sensor (gnss0) or kind (gnss), to which "
           "_position, _height, _velocity, _attitude, _accel or _gyro may be added")) {
    double& weight = weights_[key] = 0;
    const char* end = text.data() + text.size();
    if (std::from_chars(text.data(), end, weight).ptr != end || !(weight > 0) || std::isinf(weight))
      setup.refuse("priors", key + " must be a number above 0, not '" + text + "'");
  }
}

double Priors::of(const std::string& sensor, const std::string& part) const {
  const std::string kind = kind_of(sensor);
  for (const std::string& key : {sensor + "_" + part, sensor, kind + "_" + part, kind}) {
    if (const auto found = weights_.find(key); found != weights_.end()) return found->second;
  }
  return 1;
}

}  // namespace tb::diagnosis
