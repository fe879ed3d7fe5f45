#include <tb/estimate.hpp>

#include "measure.hpp"
#include "support/rig.hpp"

namespace {
std::size_t allocations = 0;
}  // namespace

// Plugins and Eigen all come through here, as `new` does. The C library offers these names for it.
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_realloc(void* block, std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);

__attribute__((visibility("default"))) void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
__attribute__((visibility("default"))) void* realloc(void* ptr, std::size_t size) noexcept {
  ++allocations;
  return __libc_realloc(ptr, size);
}
__attribute__((visibility("default"))) void* calloc(std::size_t nmemb, std::size_t size) noexcept {
  ++allocations;
  return __libc_calloc(nmemb, size);
}
}

int main() {
  using tb::test::ms;
  const tb::test::Scratch scratch;
  tb::test::Rig rig(R"(source.flight = {plugin = "synthetic", duration = 600, vio_latency = 0.08}
sink.trajectory.plugin = "trajectory"
sink.faults.plugin = "faults")");
  std::size_t at_start = 0;
  std::size_t at_end = 0;
  rig.use("airframes/euroc").use("strategies/vio_guard");
  rig.listen<tb::Estimate>("main.estimate", [&](const tb::Estimate& estimate) {
    if (estimate.time_ns <= ms(200'000)) at_start = allocations;  // every buffer has come round
    at_end = allocations;
  });
  rig.run(scratch / "");

  tb::bench::Targets targets;
  targets.at_least("allocations while starting, to show that they are counted",
                   static_cast<double>(at_start), 1);
  targets.at_most("allocations in 80,000 samples of guarded flight with late poses",
                  static_cast<double>(at_end - at_start), 0);
  return targets.exit_code();
}
