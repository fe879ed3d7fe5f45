// The smoother's share of the paper's Table IV, its two solvers, and the whole pipeline on real
// frames.

#include <tb/imaging.hpp>

#include "measure.hpp"
#include "support/landmark_flight.hpp"
#include "support/rig.hpp"

namespace {

using tb::bench::best_seconds;
using namespace tb::smoother;

/// Each solver gets every window of one simulated flight, with the settings that ship.
void time_smoother(tb::bench::Targets& targets) {
  tb::test::LandmarkFlight flight(1, 800);
  Window window({});
  flight.open(window);
  std::vector<double> frames_s;
  std::vector<Solver> solvers{solve_lmpcg};
#ifdef TB_HAS_CERES
  solvers.push_back(solve_ceres);
#endif
  std::array<double, 2> solving_s{};
  std::array<double, 2> costs{};
  for (int index = 1; index <= 300; ++index) {
    flight.extend(window, index);
    for (std::size_t i = 0; i < solvers.size(); ++i) {
      Graph graph = window.graph(window.frames());
      solving_s.at(i) += best_seconds(1, [&] { costs.at(i) += solvers[i](graph, {}).cost; });
    }
    frames_s.push_back(best_seconds(1, [&] {
      window.optimise();
      window.slide();
    }));
  }
  tb::bench::show_times("optimisation and marginalisation, simulated", frames_s);
  if (solvers.size() == 1) return;
  fmt::print("a solve: {:.2f} ms; by Ceres: {:.2f} ms\n", solving_s[0] / 0.3, solving_s[1] / 0.3);
  targets.at_most("our solver's cost, over Ceres's", costs[0] / costs[1], 1.001);
  targets.at_least("our solver, times as fast as Ceres", solving_s[1] / solving_s[0], 3);
}

/// The frames are decoded beforehand. The time of one runs until the next is due.
void time_pipeline() {
  const auto folder = tb::test::data_path("euroc/V1_01_easy/mav0");
  if (!exists(folder))
    return fmt::print("{} is missing, so real frames are not timed\n", folder.string());
  std::vector<tb::Image> images;
  std::vector<tb::Buffer> pixels;
  tb::test::Rig reader(R"(source = {cam0 = {plugin = "euroc"}, imu0 = {plugin = "table"}})");
  reader.set("source.cam0.path=" + (folder / "cam0").string())
      .set("source.imu0.path=" + (folder / "imu0/data.csv").string());
  reader.listen<tb::Image>("cam0", [&](const tb::Image& image) {
    images.push_back(image);
    pixels.emplace_back(image.pixels);
  });
  auto& calibrations = reader.collect<tb::CameraCalibration>("cam0.calibration");
  auto& imu = reader.collect<tb::Imu>("imu0");
  reader.run();
  --calibrations.at(0).time_ns;  // ahead of the first frame
  std::erase_if(imu, [&](const tb::Imu& it) {
    return it.time_ns < images.front().time_ns - tb::test::ms(300) ||
           it.time_ns > images.back().time_ns;
  });

  std::vector<double> frames_s;
  for (int pass = 0; pass < 5; ++pass) {
    tb::test::Rig rig;
    rig.use("airframes/euroc").use("strategies/thermal_inertial");
    rig.feed("imu0", imu).feed("cam0", images).feed("cam0.calibration", calibrations);
    std::clock_t before = 0;
    rig.listen<tb::Image>("cam0", [&](const tb::Image& /*image*/) {
      if (before != 0)
        frames_s.push_back(static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC);
      before = std::clock();
    });
    if (const std::string failure = rig.run().failure; !failure.empty())
      throw std::runtime_error(failure);
  }
  tb::bench::show_times("the whole loop on real EuRoC frames", frames_s);
}

}  // namespace

int main() try {
  tb::bench::Targets targets;
  time_smoother(targets);
  time_pipeline();
  return targets.exit_code();
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
