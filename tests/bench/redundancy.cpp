#include <tb/estimate.hpp>

#include "measure.hpp"
#include "support/rig.hpp"

namespace {

/// The best times so far of a simulated flight, with `navigate` and without.
struct Flight {
  std::string sensors;
  double guarded_s = std::numeric_limits<double>::infinity();
  double simulator_s = guarded_s;

  void time_again() {
    guarded_s = std::min(guarded_s, seconds(true));
    simulator_s = std::min(simulator_s, seconds(false));
  }

  [[nodiscard]] double seconds(bool navigates) const {
    return tb::bench::best_seconds(1, [&] {
      tb::test::Rig rig;
      rig.use("airframes/sim_quadrotor").set("sink={report.enabled=false, score.enabled=false}");
      rig.set("source.sim={duration=300, fly_on='truth', sensors=[" + sensors + "]}");
      if (navigates)
        rig.use("strategies/navigate")
            .listen<tb::Estimate>("main.estimate", [](const tb::Estimate&) {});
      rig.run();
    });
  }
};

}  // namespace

int main() {
  Flight single{"'imu0', 'gnss0', 'baro0', 'mag0', 'range0'"};
  Flight redundant{single.sensors + ", 'imu1', 'imu2', 'gnss1', 'baro1', 'mag1', 'range1'"};
  // In turns, so that a busy spell of the machine does not fall on one of them alone.
  for (int round = 0; round < 7; ++round) {
    single.time_again();
    redundant.time_again();
  }
  tb::bench::Targets targets;
  targets.at_most(
      "three IMUs and two of everything else, over one of each",
      (redundant.guarded_s - redundant.simulator_s) / (single.guarded_s - single.simulator_s), 3);
  return targets.exit_code();
}
