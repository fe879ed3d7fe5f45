#include <cmath>
#include <tb/random.hpp>

namespace tb {

Random Random::branch(std::string_view label) const {
  Random child(state_);
  for (const unsigned char letter : label) child.state_ = child.bits() ^ letter;
  return Random(child.bits());
}

std::uint64_t Random::bits() {
  std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31U);
}

double Random::uniform(double low, double high) {
  return low + ((high - low) * static_cast<double>(bits() >> 11U) * 0x1p-53);
}

// Marsaglia's polar method, which gives two values at a time.
double Random::normal(double sigma) {
  has_spare_ = !has_spare_;
  if (!has_spare_) return sigma * spare_;
  while (true) {
    const double u = uniform(-1, 1);
    const double v = uniform(-1, 1);
    const double square = (u * u) + (v * v);
    if (square >= 1 || square == 0) continue;
    const double scale = std::sqrt(-2 * std::log(square) / square);
    spare_ = v * scale;
    return sigma * u * scale;
  }
}

}  // namespace tb
