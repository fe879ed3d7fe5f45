#include <tb/estimate.hpp>

#include "measure.hpp"
#include "support/rig.hpp"

namespace {

/// Of `navigate` on a simulated flight, with the simulator's own time taken out.
double seconds_with(const std::string& sensors) {
  const auto fly = [&](bool navigates) {
    return tb::bench::best_seconds(5, [&] {
      tb::test::Rig rig;
      rig.use("airframes/sim_quadrotor").set("sink={report.enabled=false, score.enabled=false}");
      rig.set("source.sim={duration=300, fly_on='truth', sensors=[" + sensors + "]}");
      if (navigates)
        rig.use("strategies/navigate")
            .listen<tb::Estimate>("main.estimate", [](const tb::Estimate&) {});
      rig.run();
    });
  };
  return fly(true) - fly(false);
}

}  // namespace

int main() {
  const std::string one_of_each = "'imu0', 'gnss0', 'baro0', 'mag0', 'range0'";
  tb::bench::Targets targets;
  targets.at_most(
      "three IMUs and two of everything else, over one of each",
      seconds_with(one_of_each + ", 'imu1', 'imu2', 'gnss1', 'baro1', 'mag1', 'range1'") /
          seconds_with(one_of_each),
      3);
  return targets.exit_code();
}
