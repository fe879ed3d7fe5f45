#include <gmock/gmock.h>

#include <tb/random.hpp>

#include "logs.hpp"

namespace tb::test {
namespace {

using testing::AllOf, testing::ContainsRegex, testing::ElementsAre, testing::HasSubstr;

class EveryFormat : public testing::TestWithParam<Format> {
 protected:
  Replayed replay(const std::string& bytes, const std::string& settings = "") {
    return Replayed(scratch_.write("flight.dat", bytes), settings);
  }
  static std::string log_of(const std::vector<Time>& times_ns) {
    return imu_log(GetParam(), times_ns);
  }
  static std::vector<Time> times_in(const Replayed& log) {
    std::vector<Time> times_ns;
    for (const Imu& imu : log.of<Imu>("imu0")) times_ns.push_back(imu.time_ns);
    return times_ns;
  }

  Scratch scratch_;
};

TEST_P(EveryFormat, IsRecognisedByContentAndComesOutInOurFrames) {
  const Replayed log = replay(log_of(ticks(300)));
  EXPECT_EQ(log.error + log.warnings, "");
  ASSERT_THAT(log.channels, ElementsAre("imu0"));
  EXPECT_EQ(times_in(log), ticks(300));
  EXPECT_NEAR(log.of<Imu>("imu0")[0].gyro_radps[2], 0.25, 1e-6);
  EXPECT_NEAR(log.of<Imu>("imu0")[0].accel_mps2[2], 9.8, 0.01);
}

TEST_P(EveryFormat, KeepsAllThatIsWholeBeforeACut) {
  const std::size_t record = log_of(ticks(151)).size() - log_of(ticks(150)).size();
  const std::string bytes = log_of(ticks(300));
  const std::size_t tail = GetParam() == Format::kMcap ? 50 : 0;
  const Replayed log = replay(bytes.substr(0, bytes.size() - tail - (100 * record) - (record / 2)));
  EXPECT_EQ(times_in(log), ticks(199));
  EXPECT_THAT(log.warnings, ContainsRegex("flight.dat(: at byte |:)[0-9]+: .* [0-9]+ bytes lost"));
}

TEST_P(EveryFormat, ResumesAfterADamagedStretch) {
  std::string bytes = log_of(ticks(300));
  bytes.replace(bytes.size() / 2, bytes.size() / 30, bytes.size() / 30, '\xEE');
  const Replayed log = replay(bytes);
  ASSERT_GE(log.count("imu0"), 287U);
  EXPECT_EQ(times_in(log).back(), ticks(300).back());
  EXPECT_THAT(log.warnings, HasSubstr("bytes lost"));
}

TEST_P(EveryFormat, SortsRecordsThatAreALittleOutOfOrder) {
  auto times_ns = ticks(300);
  std::reverse(times_ns.begin() + 100, times_ns.begin() + 150);
  const Replayed log = replay(log_of(times_ns));
  EXPECT_EQ(times_in(log), ticks(300));
  EXPECT_EQ(log.warnings, "");
}

TEST_P(EveryFormat, DropsALoneWildStampButKeepsAGap) {
  auto sound = ticks(100, ms(100'000));
  for (const Time time_ns : ticks(100, ms(200'000))) sound.push_back(time_ns);
  for (const Time wild_ns : {ms(1), ms(1'000'000)}) {
    for (const int place : {0, 50, 200}) {
      auto times_ns = sound;
      times_ns.insert(times_ns.begin() + place, wild_ns);
      const Replayed log = replay(log_of(times_ns));
      EXPECT_EQ(times_in(log), sound) << wild_ns << " at " << place;
      EXPECT_THAT(log.warnings, HasSubstr("dropped 1 sample"));
    }
  }
}

TEST_P(EveryFormat, ReplaysTheLongestFlightOrTheChosenOne) {
  auto times_ns = ticks(100, ms(60'000));
  for (const Time time_ns : ticks(200)) times_ns.push_back(time_ns);
  const Replayed longest = replay(log_of(times_ns));
  EXPECT_EQ(times_in(longest), ticks(200));
  EXPECT_THAT(longest.warnings, AllOf(HasSubstr("2 flights"), HasSubstr("source.log.flight")));
  EXPECT_EQ(times_in(replay(log_of(times_ns), "flight = 1")), ticks(100, ms(60'000)));
  EXPECT_THAT(replay(log_of(times_ns), "flight = 3").error, HasSubstr("holds 2 flight"));
}

TEST_P(EveryFormat, EndsWellOrNamesTheFileWhateverBytesChange) {
  Random random(1);
  for (int trial = 0; trial < 40; ++trial) {
    std::string bytes = log_of(ticks(20));
    for (int i = 0; i <= trial / 4; ++i)
      bytes[random.bits() % bytes.size()] = static_cast<char>(random.bits());
    const Replayed log = replay(bytes);
    EXPECT_LE(log.count("imu0"), 20U);
    EXPECT_TRUE(log.error.empty() || log.error.find("flight.dat") != std::string::npos)
        << log.error;
  }
}

std::string name_of(const testing::TestParamInfo<Format>& info) {
  return std::array{"Ulog", "Dataflash", "DataflashText", "Tlog", "Bag", "Mcap"}[info.index];
}

INSTANTIATE_TEST_SUITE_P(Logs, EveryFormat,
                         testing::Values(Format::kUlog, Format::kDataflash, Format::kDataflashText,
                                         Format::kTlog, Format::kBag, Format::kMcap),
                         name_of);

TEST(Limits, AreRefusedWithTheFileAndTheByte) {
  const Scratch scratch;
  const auto refusal = [&](const std::string& bytes) {
    const std::string error = Replayed(scratch.write("big", bytes)).error;
    EXPECT_THAT(error, HasSubstr("big: at byte "));
    return error;
  };
  EXPECT_THAT(refusal(ulog_header() + ulog_topic(0, "loop:loop inner;")), HasSubstr("limit of 32"));
  EXPECT_THAT(refusal(ulog_header() + ulog_topic(0, "wide:double[4000000000] x;")),
              HasSubstr("65535"));
  EXPECT_THAT(refusal(bag(bag_chunk("lz4", 3'000'000'000, "x"))), HasSubstr("512 MiB"));
  EXPECT_THAT(refusal(mcap_file(mcap_chunk("zstd", 1ULL << 60U, "x"))), HasSubstr("512 MiB"));
  EXPECT_THAT(refusal(bag(bag_chunk("rar", 10, "x"))), HasSubstr("cannot unpack 'rar'"));
  EXPECT_THAT(refusal("#ROSBAG V1.2\n"), HasSubstr("version 2.0"));
  EXPECT_THAT(refusal(ulog_header() + ulog_message('B', pack(std::array<Time, 5>{0, 2}))),
              HasSubstr("later ULog version"));
}

TEST(Damage, GivesABoundedNumberOfWarningsAndTheTotal) {
  std::string bytes = imu_log(Format::kDataflash, ticks(2));
  for (const Time time_ns : ticks(50, ms(10'020))) {
    bytes += "junk" + imu_log(Format::kDataflash, {time_ns, time_ns + 1000}).substr(89);
  }
  const Scratch scratch;
  const Replayed log(scratch.write("log", bytes));
  EXPECT_EQ(log.count("imu0"), 102U);
  EXPECT_EQ(log.outcome.warnings.size(), 6U);
  EXPECT_THAT(log.warnings, AllOf(HasSubstr("at byte 159"),
                                  HasSubstr("50 damaged stretches in all; 200 bytes lost")));
}

}  // namespace
}  // namespace tb::test
