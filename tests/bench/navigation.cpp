#include <tb/estimate.hpp>

#include "measure.hpp"
#include "support/rig.hpp"

namespace {

constexpr double kFlightS = 300;

/// Of a simulated flight with GNSS, VIO, barometer and compass.
double seconds_with(const std::string& strategy) {
  return tb::bench::best_seconds(5, [&] {
    tb::test::Rig rig;
    rig.use("airframes/sim_quadrotor").set("sink={report.enabled=false, score.enabled=false}");
    rig.set(
        fmt::format("source.sim={{duration={}, fly_on='truth', range0.enabled=false}}", kFlightS));
    if (!strategy.empty())
      rig.use("strategies/" + strategy)
          .listen<tb::Estimate>("main.estimate", [](const tb::Estimate&) {});
    rig.run();
  });
}

}  // namespace

int main() {
  const double simulator_s = seconds_with("");
  const double single_s = seconds_with("gate_only") - simulator_s;
  const double guarded_s = seconds_with("navigate") - simulator_s;
  tb::bench::Targets targets;
  targets.at_least("guarded navigation, times real time", kFlightS / guarded_s, 500);
  targets.at_most("its cost over the single filter's", guarded_s / single_s, 4);
  return targets.exit_code();
}
