#include <chrono>

#include "measure.hpp"
#include "support/rig.hpp"

namespace {

/// By the wall clock, so it needs two idle processors.
double study_seconds(const char* jobs) {
  const tb::test::Scratch scratch;
  const auto start = std::chrono::steady_clock::now();
  const tb::test::Finished study = tb::test::truebearing(
      {"compare", "detectors", "--seeds", "4", "--jobs", jobs, "--out", scratch / "out"});
  if (study.code != 0) throw std::runtime_error(study.errors);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

int main() try {
  double one_s = std::numeric_limits<double>::infinity();
  double two_s = one_s;
  for (int i = 0; i < 3; ++i) {
    one_s = std::min(one_s, study_seconds("1"));
    two_s = std::min(two_s, study_seconds("2"));
  }
  fmt::print("jobs: a study of 64 runs takes {:.2f} s on one job and {:.2f} s on two\n", one_s,
             two_s);
  tb::bench::Targets targets;
  targets.at_least("speed of two jobs over one", one_s / two_s, 1.8);
  return targets.exit_code();
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
