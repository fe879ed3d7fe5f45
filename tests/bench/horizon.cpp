#include <benchmark/benchmark.h>

#include "measure.hpp"
#include "plugins/sensors/horizon/tracker.hpp"
#include "support/scenery.hpp"

namespace {

/// The sums of one side of a line, from every pixel of the frame.
tb::horizon::Moments count_each_pixel(const tb::Image& image, const tb::horizon::Line& line,
                                      int factor) {
  const std::uint8_t* pixel = tb::elements<std::uint8_t>(image.pixels).data();
  const double sine = std::sin(line.angle_rad);
  std::array<std::uint64_t, 3> sums{};
  for (int y = 0; y < 480; ++y) {
    const double limit =
        (factor * line.distance_px) - ((y - 239.5) * std::cos(line.angle_rad)) + (319.5 * sine);
    for (int x = 0; x < 640; ++x, ++pixel) {
      const std::uint64_t value = *pixel;
      if (x * sine < limit) sums = {sums[0] + 1, sums[1] + value, sums[2] + (value * value)};
    }
  }
  return {static_cast<double>(sums[0]), static_cast<double>(sums[1]), static_cast<double>(sums[2])};
}

}  // namespace

int main() {
  const tb::test::Scenery scenery(0.3, 0.1);
  tb::horizon::Picture picture;
  tb::horizon::Tracker tracker(false, 0.2, 0.1);
  const double tracking_s = tb::bench::best_seconds(50, [&] {
    picture.reduce(scenery.image, 160, true);
    benchmark::DoNotOptimize(tracker.track(picture));
  });
  const double counting_s = tb::bench::best_seconds(3, [&] {
    for (const auto& line : tracker.candidates())
      benchmark::DoNotOptimize(count_each_pixel(scenery.image, line, picture.factor()));
  });
  fmt::print("horizon: {:.2f} ms for a 640x480 frame, with {} candidates\n", 1e3 * tracking_s,
             tracker.candidates().size());
  tb::bench::Targets targets;
  targets.at_least("tracking's speed over scoring the frame pixel by pixel",
                   counting_s / tracking_s, 50);
  return targets.exit_code();
}
