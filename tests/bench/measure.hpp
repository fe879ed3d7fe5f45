#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <ctime>
#include <limits>
#include <string_view>

namespace tb::bench {

/// Processor time of the fastest of some runs, which other work on the machine disturbs least.
template <class Work>
double best_seconds(int runs, Work work) {
  double best = std::numeric_limits<double>::infinity();
  for (int i = 0; i < runs; ++i) {
    const std::clock_t start = std::clock();
    work();
    best = std::min(best, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return best;
}

/// Prints figures against their targets.
class Targets {
 public:
  void at_least(std::string_view what, double figure, double target) {
    show(what, figure, figure >= target, "at least", target);
  }
  void at_most(std::string_view what, double figure, double target) {
    show(what, figure, figure <= target, "at most", target);
  }
  [[nodiscard]] int exit_code() const { return missed_ ? 1 : 0; }

 private:
  void show(std::string_view what, double figure, bool met, const char* bound, double target) {
    fmt::print("{:<6} {}: {:.4g} ({} {})\n", met ? "met" : "MISSED", what, figure, bound, target);
    missed_ |= !met;
  }

  bool missed_ = false;
};

}  // namespace tb::bench
