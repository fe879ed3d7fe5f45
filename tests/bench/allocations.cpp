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

namespace {

/// Before and after 400 s of flight, by when every buffer has come round.
std::pair<double, double> count_allocations(tb::test::Rig& rig) {
  const tb::test::Scratch scratch;
  const std::size_t before = allocations;
  std::size_t at_start = 0;
  std::size_t at_end = 0;
  rig.set("sink={trajectory.plugin='trajectory', faults.plugin='faults'}");
  rig.listen<tb::Estimate>("main.estimate", [&](const tb::Estimate& estimate) {
    if (estimate.time_ns <= tb::test::ms(400'000)) at_start = allocations;
    at_end = allocations;
  });
  rig.run(scratch / "");
  return {at_start - before, at_end - at_start};
}

}  // namespace

int main() {
  tb::test::Rig vio(
      R"(source.flight = {plugin = "synthetic", duration = 800, vio_latency = 0.08})");
  const auto [starting, guarding] =
      count_allocations(vio.use("airframes/euroc").use("strategies/vio_guard"));
  tb::test::Rig gnss;
  gnss.use("airframes/sim_quadrotor")
      .use("strategies/navigate")
      .set("source.sim={duration=800, fly_on='truth'}");

  tb::bench::Targets targets;
  targets.at_least("allocations while starting, to show that they are counted", starting, 1);
  targets.at_most("allocations in 80,000 samples of vio_guard with late poses", guarding, 0);
  targets.at_most("allocations in 80,000 samples of navigate", count_allocations(gnss).second, 0);
  return targets.exit_code();
}
