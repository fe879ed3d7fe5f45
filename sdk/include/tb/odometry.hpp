#pragma once

#include <tb/message.hpp>

namespace tb {

/// How a smoother's solve for one image went, on `NAME.solve`.
struct WindowSolve {
  Time time_ns = 0;
  std::uint32_t frames = 0;
  std::uint32_t landmarks = 0;
  std::uint32_t iterations = 0;
  std::uint32_t converged = 0;  ///< If not, the result was thrown away.
  double cost = kAbsent;
  double outlier_share = 0;

  static constexpr const char* kType = "window_solve";
  static void describe(Fields<WindowSolve>& f) {
    f.add("frames", &WindowSolve::frames);
    f.add("landmarks", &WindowSolve::landmarks);
    f.add("iterations", &WindowSolve::iterations);
    f.add("converged", &WindowSolve::converged);
    f.add_optional("cost", &WindowSolve::cost);
    f.add("outlier_share", &WindowSolve::outlier_share);
  }
};

}  // namespace tb
