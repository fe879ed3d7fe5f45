#pragma once

#include <tb/samples.hpp>
#include <tb/setup.hpp>

namespace tb::faults {

/// A number in a message that a fault can change: a column such as `gyro_x`, or a length in metres
/// that the message holds in another form, such as `east` of a GNSS fix.
struct Quantity {
  std::string name;
  std::string group;  ///< A name for it together with its fellows: `gyro`, `horizontal`.
  std::function<double(const void*)> read;  ///< Empty for the `ranges` of a scan, which are many.
  std::function<void(void*, double)> write;
};

/// Those of a channel. Metres of a GNSS fix count from the first fix that is read.
std::vector<Quantity> quantities_of(const Channel& channel);

/// Moves a fix by metres east, north and up.
void displace(Gnss& fix, const Triple& offset_m);

/// Declares `direction`: a unit vector east, north and up, by default horizontal and by the seed.
Triple read_direction(Setup& setup);

inline Triple scaled(const Triple& v, double factor) {
  return {v[0] * factor, v[1] * factor, v[2] * factor};
}
inline void add_to(Triple& sum, const Triple& term) {
  for (std::size_t i = 0; i < 3; ++i) sum[i] += term[i];
}

}  // namespace tb::faults
