#pragma once

#include <cstdint>
#include <string_view>

namespace tb {

/// Random numbers that are the same with every standard library (SplitMix64). Seed it with
/// `Setup::seed()`. It is trivially copyable, so an Archive can save it.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0) : state_(seed) {}

  /// An independent generator, which does not disturb this one.
  [[nodiscard]] Random branch(std::string_view label) const;

  std::uint64_t bits();
  /// In [low, high).
  double uniform(double low = 0, double high = 1);
  double normal(double sigma = 1);

 private:
  std::uint64_t state_;
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace tb
