#include <tb/imaging.hpp>

#include "measure.hpp"
#include "support/rig.hpp"

#ifdef TB_HAS_OPENCV
#include <opencv2/imgproc.hpp>
#endif

namespace {

/// Seconds to fly an airframe on truth, with nothing downstream but a reader of those channels.
double fly(const std::string& airframe, const tb::Names& channels, double duration_s,
           const tb::Names& settings = {}) {
  return tb::bench::best_seconds(3, [&] {
    tb::test::Rig rig;
    rig.use("airframes/" + airframe).set("source.sim.fly_on=truth");
    rig.set(fmt::format("source.sim.duration={}", duration_s));
    for (const std::string& setting : settings) rig.set(setting);
    rig.improvise("sink", "reader", [&](tb::Setup& setup) {
      setup.subscribe({.key = nullptr, .fallback = channels}, nullptr, {[](const tb::Message&) {}});
    });
    if (const std::string failure = rig.run().failure; !failure.empty()) {
      fmt::print(stderr, "{}\n", failure);
      std::exit(1);
    }
  });
}

#ifdef TB_HAS_OPENCV
double warp_seconds() {
  cv::setNumThreads(1);
  cv::Mat from(512, 640, CV_8UC1);
  cv::randu(from, 0, 256);
  cv::Mat to;
  const cv::Matx33d homography(0.98, 0.05, 3, -0.04, 1.01, 5, 2e-5, 4e-5, 1);
  constexpr int kCalls = 50;
  return tb::bench::best_seconds(5,
                                 [&] {
                                   for (int i = 0; i < kCalls; ++i)
                                     cv::warpPerspective(from, to, homography, from.size());
                                 }) /
         kCalls;
}

/// Over a whole flight, at a frame a second, less the time to paint the world.
double frame_seconds(const std::string& airframe) {
  constexpr double kFrames = 150;
  const auto at_rate = [&](const char* rate) {
    return fly(airframe, {"cam0"}, kFrames,
               {"source.sim.cam0.width=640", "source.sim.cam0.height=512",
                std::string("source.sim.cam0.rate=") + rate});
  };
  return (at_rate("1.01") - at_rate("0.01")) / kFrames;
}
#endif

}  // namespace

int main() {
  tb::bench::Targets targets;
  constexpr double kFlightS = 300;
  targets.at_least("quadrotor without cameras, times real time",
                   kFlightS / fly("sim_quadrotor", {"*"}, kFlightS), 1000);
#ifdef TB_HAS_OPENCV
  const double warp_s = warp_seconds();
  for (const char* airframe : {"sim_fixed_wing", "sim_thermal_quadrotor", "sim_laser_quadrotor"}) {
    const double frame_s = frame_seconds(airframe);
    targets.at_most(
        fmt::format("640x512 frame of {} ({:.1f} ms), in warps", airframe, 1e3 * frame_s),
        frame_s / warp_s, 10);
  }
#endif
  return targets.exit_code();
}
