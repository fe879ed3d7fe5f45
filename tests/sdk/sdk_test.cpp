#include <gmock/gmock.h>

#include <tb/buffer.hpp>
#include <tb/estimate.hpp>
#include <tb/lines.hpp>
#include <tb/random.hpp>
#include <tb/statistics.hpp>

#include "support/rig.hpp"

namespace tb::test {
namespace {

using testing::ElementsAre;
using namespace std::string_literals;

TEST(Time, IsReadToTheNanosecond) {
  EXPECT_EQ(parse_scaled("1.413394881555760384e+09", 9), 1413394881555760384);
  EXPECT_EQ(parse_scaled("1.40363657975856E+018", 0), 1403636579758560000);
  EXPECT_EQ(parse_scaled("-.5", 3), -500);
  EXPECT_EQ(parse_scaled("0.0000000016", 9), 2);
  EXPECT_EQ(parse_scaled("1e-30", 9), 0);
  for (const char* wrong : {"", ".", "1.2.3", "nan", "1e", "1e30", "12a", "--1"}) {
    EXPECT_FALSE(parse_scaled(wrong, 9)) << wrong;
  }
}

TEST(Time, SurvivesBeingWritten) {
  Random random(1);
  for (int i = 0; i < 1000; ++i) {
    const Time time_ns = static_cast<Time>(random.bits()) >> (2 + (i % 60));
    std::string text;
    append_seconds(text, time_ns);
    EXPECT_EQ(parse_scaled(text, 9), time_ns) << text;
  }
}

TEST(Text, PatternsMatchWholeNames) {
  EXPECT_TRUE(matches("main.*.pose", "main.vio.pose"));
  EXPECT_TRUE(matches("*", ""));
  EXPECT_TRUE(matches("a*ab", "aaab"));
  EXPECT_FALSE(matches("imu", "imu0"));
  EXPECT_FALSE(matches("main.*.pose", "main.vio.poses"));
}

TEST(Text, CsvCellsStayText) {
  std::string row;
  append_csv_text(row, "=cmd(\"a\",b)");
  EXPECT_EQ(row, R"x("'=cmd(""a"",b)")x");
}

Names lines_of(const std::string& bytes) {
  const Scratch scratch;
  LineReader reader(scratch.write("file", bytes));
  Names lines;
  while (const auto line = reader.next()) lines.emplace_back(*line);
  return lines;
}

TEST(LineReader, ReadsEveryEncodingAndLineEnd) {
  for (const std::string& bytes :
       {"a\n\n°\n"s, "a\r\n\r\n°"s, "a\r\r°\r"s, "\xef\xbb\xbf"s + "a\n\n°\n", "a\n\n\xb0\n"s,
        "\xff\xfe"s + "a\0\n\0\n\0\xb0\0"s, "\xfe\xff\0a\0\n\0\n\0\xb0"s, "a\0\n\0\n\0\xb0\0"s}) {
    EXPECT_THAT(lines_of(bytes), ElementsAre("a", "", "°"));
  }
}

TEST(LineReader, JoinsALineEndSplitBetweenBlocks) {
  EXPECT_THAT(lines_of(std::string(65535, 'x') + "\r\ny"),
              ElementsAre(testing::SizeIs(65535), "y"));
}

TEST(LineReader, RefusesAnEndlessLine) {
  EXPECT_THROW(lines_of(std::string(3 << 20, 'x')), BadInput);
}

TEST(Ring, KeepsOrderAsItWrapsAndGrows) {
  Ring<int> ring;
  for (int i = 0; i < 100; ++i) {
    ring.push_back(i);
    if (i % 3 == 0) ring.pop_front();
  }
  ASSERT_EQ(ring.size(), 66);
  for (int i = 0; i < 66; ++i) EXPECT_EQ(ring[i], 34 + i);
}

TEST(Archive, RestoresWhatItSaved) {
  double sum = 2.5;
  std::vector<Ring<int>> windows(2);
  windows[1].push_back(7);
  std::vector<std::byte> bytes;
  Archive{bytes}(sum, windows);
  sum = 0;
  windows.clear();
  Archive{std::span<const std::byte>(bytes)}(sum, windows);
  EXPECT_EQ(sum, 2.5);
  EXPECT_EQ(windows.at(1).front(), 7);
}

TEST(Buffer, LivesAsLongAsItsLastUser) {
  const auto element = std::make_shared<int>();
  Buffer reader(Buffer(std::vector{element}).view());
  EXPECT_EQ(element.use_count(), 2);
  reader = {};
  EXPECT_EQ(element.use_count(), 1);
}

TEST(Message, DescribesItsColumns) {
  Imu imu{.accel_mps2 = {1, 2, 3}};
  const Column column = columns_of(*type_of<Imu>()).at(4);
  EXPECT_EQ(column.name, "accel_y");
  EXPECT_EQ(column.read(&imu), 2);
  column.write(&imu, 9);
  EXPECT_EQ(imu.accel_mps2[1], 9);
}

TEST(Random, FollowsSplitMix64AndIsNormal) {
  Random random(1234567);
  EXPECT_EQ(random.bits(), 6457827717110365317U);
  EXPECT_NE(random.branch("a").bits(), random.branch("b").bits());
  double second = 0;
  double fourth = 0;
  for (int i = 0; i < 100'000; ++i) {
    const double square = std::pow(random.normal(), 2);
    second += square / 1e5;
    fourth += square * square / 1e5;
  }
  EXPECT_NEAR(second, 1, 0.02);
  EXPECT_NEAR(fourth, 3, 0.15);
}

TEST(Statistics, ThresholdsAgreeWithTheTables) {
  EXPECT_NEAR(chi_squared_threshold(0.5, 3), 2.366, 1e-3);
  EXPECT_NEAR(chi_squared_threshold(0.001, 6), 22.458, 1e-3);
  EXPECT_NEAR(chi_squared_threshold(1e-9, 2), -2 * std::log(1e-9), 1e-9);
}

TEST(Innovation, MeasuresDistanceThroughItsCovariance) {
  Innovation innovation{.rows = 2, .row_axes = {TB_AXIS_X, TB_AXIS_Y}, .residual = {1, 2}};
  innovation.covariance[0] = {2, 1};
  innovation.covariance[1] = {1, 2};
  EXPECT_DOUBLE_EQ(innovation.mahalanobis_squared(), 2);
  EXPECT_DOUBLE_EQ(innovation.only(TB_AXIS_X).mahalanobis_squared(), 0.5);
  innovation.covariance[1][1] = 0.1;
  EXPECT_TRUE(std::isnan(innovation.mahalanobis_squared()));
}

}  // namespace
}  // namespace tb::test
