#pragma once

#include "renderer.hpp"

namespace tb::sim {

/// Turns light into pixels.
class Imager {
 public:
  virtual ~Imager() = default;

  /// When the `k`th of `n` equal shares of a frame's light left the scene, from the frame's time.
  [[nodiscard]] virtual double moment_s(int k, int n) const = 0;
  /// Called before each frame. While it is true, the camera repeats its last one.
  virtual bool is_blind(Time /*time_ns*/) { return false; }
  virtual Buffer develop(const Canvas& light, Time time_ns) = 0;
};

/// 8 bits, with automatic exposure.
std::unique_ptr<Imager> make_visible_imager(const Kit& kit, const Lens& lens, double period_s);
/// A 16-bit microbolometer.
std::unique_ptr<Imager> make_thermal_imager(const Kit& kit, const Lens& lens);

}  // namespace tb::sim
