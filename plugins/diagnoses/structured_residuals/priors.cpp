#include "priors.hpp"

#include <guard/weights.hpp>

namespace tb::diagnosis {

Priors::Priors(Setup& setup)
    : weights_(read_weights(
          setup, "priors",
          "How often each fails, against a usual 1: by sensor (gnss0) or kind (gnss), to which "
          "_position, _height, _velocity, _attitude, _accel or _gyro may be added")) {}

double Priors::of(const std::string& sensor, const std::string& part) const {
  const std::string kind = kind_of(sensor);
  for (const std::string& key : {sensor + "_" + part, sensor, kind + "_" + part, kind}) {
    if (const auto found = weights_.find(key); found != weights_.end()) return found->second;
  }
  return 1;
}

}  // namespace tb::diagnosis
