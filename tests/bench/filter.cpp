#include <benchmark/benchmark.h>

#include "measure.hpp"
#include "support/dense_filter.hpp"

int main() {
  constexpr int kSamples = 5000;
  const auto seconds = [](void (tb::test::FilterPair::*run)(int)) {
    return tb::bench::best_seconds(30, [run] {
      tb::test::FilterPair pair;
      (pair.*run)(kSamples);
      benchmark::DoNotOptimize(pair);
    });
  };
  const double sparse_s = seconds(&tb::test::FilterPair::run_sparse);
  const double dense_s = seconds(&tb::test::FilterPair::run_dense);
  fmt::print(
      "filter: {:.2f} us for each IMU sample, with 19 states and poses at a tenth of its rate\n",
      sparse_s / kSamples * 1e6);
  tb::bench::Targets targets;
  targets.at_least("filter's speed over dense dynamic matrices", dense_s / sparse_s, 4);
  return targets.exit_code();
}
