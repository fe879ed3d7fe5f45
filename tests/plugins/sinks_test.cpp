#include <gmock/gmock.h>

#include "plugins/sinks/common/comparison.hpp"
#include "plugins/sinks/report/series.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::HasSubstr;

TEST(Series, StaysSmallAndKeepsThePeaks) {
  report::Series series({"x"});
  for (int i = 0; i < 1'000'000; ++i) {
    series.add(ms(5) * i, std::array{(i == 123'457 ? 777.0 : 0) - (i == 800'001 ? 555 : 0)});
  }
  std::string json;
  series.append_json(json, 0);
  EXPECT_LT(json.size(), 50'000);
  EXPECT_THAT(json, testing::AllOf(HasSubstr(",777]"), HasSubstr(",-555]")));
}

TEST(Comparison, InterpolatesAndFitsOnlyYawAndOrigin) {
  Comparison comparison;
  for (int i = 0; i < 100; ++i) {
    const double t = 0.1 * i;
    comparison.add(
        Estimate{.time_ns = ms(100) * i, .p_world_imu_m = {t, 2 * t, 0}, .known_axes = kPosition});
    const double s = t + 0.03;
    comparison.add(Pose{(ms(100) * i) + ms(30), {5 - (2 * s), s, 1 + (0.1 * s)}});
  }
  comparison.align(from_seconds(100));
  const auto [x, y, z] = comparison.pairs().back().error_m();
  EXPECT_NEAR(std::hypot(x, y), 0, 1e-9);
  EXPECT_NEAR(z, -0.49, 1e-9);
}

TEST(Spool, GivesBackWhatItMovedToAFile) {
  Spool<std::size_t> spool;
  const std::size_t count = (2 * Spool<std::size_t>::kInMemory) + 5;
  for (std::size_t i = 0; i < count; ++i) spool.push_back(3 * i);
  ASSERT_EQ(spool.size(), count);
  for (std::size_t i = 0; i < count; ++i) ASSERT_EQ(spool[i], 3 * i);
}

TEST(Report, KeepsNamesAsText) {
  const Scratch scratch;
  const std::string name = "</script><img src=x>";
  Rig rig("sink.report.plugin = 'report'\ndetector.d = {plugin = 'timeout', watch = '*'}");
  rig.feed<Baro>(name, {{0, 1}, {ms(10), 1}, {ms(5000), 1}});
  ASSERT_EQ(rig.run(scratch / "").faults.size(), 1);
  const std::string page = read_file(scratch / "report.html");
  EXPECT_THAT(page, testing::Not(HasSubstr(name)));
  EXPECT_THAT(page, HasSubstr(R"(\u003c/script\u003e)"));
}

TEST(Channels, WritesAnyTypeByItsDescription) {
  const Scratch scratch;
  Rig rig("sink.record = {plugin = 'channels', channels = 'baro0'}");
  rig.feed<Baro>("baro0", {{ms(1500), 101325.5}}).run(scratch / "");
  EXPECT_EQ(read_file(scratch / "channels/baro0.csv"),
            "time,pressure,temperature\n1.500000000,101325.5,nan\n");
}

}  // namespace
}  // namespace tb::test
