#pragma once

#include <cmath>
#include <map>
#include <tb/message.hpp>

// The evidence from which a topic's units are told. Both kinds take bounded memory.

namespace tb::ros {

inline double length_of(const Triple& v) {
  return std::sqrt((v[0] * v[0]) + (v[1] * v[1]) + (v[2] * v[2]));
}

/// The size of one field over the whole bag, and the factor that makes it SI.
class Quantity {
 public:
  /// Zeros are what a driver gives for no reading, and do not count.
  void add(double size);
  /// NaN if there are too few.
  [[nodiscard]] double median() const;
  [[nodiscard]] Triple in_si(const Triple& v) const {
    return {scale * v[0], scale * v[1], scale * v[2]};
  }

  double scale = 1;

 private:
  std::vector<double> sizes_;
  std::uint64_t count_ = 0;
  std::uint64_t stride_ = 1;
};

/// A vector's mean over each half second, from the start of a bag.
class Windows {
 public:
  static constexpr Time kSpanNs = 500'000'000;

  void add(Time time_ns, const Triple& value);
  /// Adds a direction that is fixed in the world, as a body with this attitude sees it.
  void add_attitude(Time time_ns, const Xyzw& q_world_body);
  /// By the time over `kSpanNs`.
  [[nodiscard]] std::map<Time, Triple> means() const;

 private:
  struct Sum {
    Time index;
    Triple total{};
    int count = 0;
  };

  std::vector<Sum> sums_;
};

}  // namespace tb::ros
