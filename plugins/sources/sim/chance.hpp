#pragma once

#include <tb/geometry.hpp>
#include <tb/random.hpp>

namespace tb::sim {

inline Vector3 normal3(Random& random, double sigma) {
  return vector({random.normal(sigma), random.normal(sigma), random.normal(sigma)});
}

/// A first-order Gauss-Markov process with a sigma of 1 on each axis, stationary from the start.
class Wander {
 public:
  explicit Wander(Random random) : random_(random), value_(normal3(random_, 1)) {}

  /// Moves on by `step`, counted in correlation times.
  const Vector3& advance(double step) {
    const double kept = std::exp(-step);
    return value_ = kept * value_ + normal3(random_, std::sqrt(1 - (kept * kept)));
  }
  [[nodiscard]] const Vector3& value() const { return value_; }

 private:
  Random random_;
  Vector3 value_;
};

/// How the vehicle as built differs from its data sheet, which is all that estimators know.
class Mismatch {
 public:
  Mismatch(double share, Random random) : share_(share), random_(random) {}

  /// What multiplies the figure of that name in this run.
  [[nodiscard]] double of(std::string_view figure) const {
    return random_.branch(figure).uniform(1 - share_, 1 + share_);
  }
  [[nodiscard]] double most() const { return 1 + share_; }

 private:
  double share_;
  Random random_;
};

}  // namespace tb::sim
