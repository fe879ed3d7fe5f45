#pragma once

#include <tb/random.hpp>
#include <tb/setup.hpp>

namespace tb {

enum class Spread : std::uint8_t { kUniform, kLogUniform };

/// Declares a number that may also be given as `[low, high]`, and is then drawn by the seed. Each
/// key has a stream of its own, so that making one a range changes no other.
inline double draw(Setup& setup, const char* key, const std::vector<double>& fallback, Range range,
                   const std::string& help, Spread spread = Spread::kUniform) {
  const std::vector<double> ends =
      setup.numbers(key, fallback, range, (help + "; or [low, high], drawn by the seed").c_str());
  if (ends.size() == 1) return ends[0];
  if (ends.size() != 2 || ends[0] > ends[1]) {
    setup.refuse(key, "expected one number, or [low, high] with the lower first");
    return fallback[0];
  }
  Random random = Random(setup.seed()).branch(key);
  if (spread == Spread::kUniform) return random.uniform(ends[0], ends[1]);
  if (ends[0] <= 0) {
    setup.refuse(key, "a log-uniform range must lie above 0");
    return fallback[0];
  }
  return std::exp(random.uniform(std::log(ends[0]), std::log(ends[1])));
}

/// One of `options`, drawn by the seed. Empty, and a mistake in `key`, if there are none.
inline std::string draw_one(Setup& setup, const char* key, const Names& options) {
  if (!options.empty()) return options[Random(setup.seed()).branch(key).bits() % options.size()];
  setup.refuse(key, "is missing: give one, or a list for the seed to draw from");
  return "";
}

}  // namespace tb
