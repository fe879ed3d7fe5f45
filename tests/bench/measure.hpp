#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <ctime>
#include <limits>
#include <numeric>
#include <string_view>
#include <vector>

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

inline void show_times(std::string_view what, std::vector<double> times_s) {
  std::ranges::sort(times_s);
  const double mean_s =
      std::reduce(times_s.begin(), times_s.end()) / static_cast<double>(times_s.size());
  fmt::print("{}: mean {:.3f} ms, 99th percentile {:.3f} ms\n", what, 1e3 * mean_s,
             1e3 * times_s[times_s.size() * 99 / 100]);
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
