#include <gmock/gmock.h>

#include <mavlink/fields.hpp>
#include <mavlink/frame.hpp>

#include "logs.hpp"

// Any record as a channel of its own.

namespace tb::test {
namespace {

using std::uint16_t, std::uint64_t, std::uint8_t;
using testing::AllOf, testing::HasSubstr;

/// The table that `--record` writes for the channel.
std::string recorded(const std::string& bytes, const std::string& topic) {
  const Scratch scratch;
  const Finished finished = truebearing({"run", scratch.write("log", bytes), "--set",
                                         "source.log.records.mine='" + topic + "'", "--record",
                                         "mine", "--out", scratch / "out"});
  return finished.code == 0 ? read_file(scratch / "out/channels/mine.csv") : finished.errors;
}

TEST(Records, HoldTheArraysAndNestedTypesOfAUlogTopicButNoText) {
  const std::string type =
      "esc_status:uint64_t timestamp;char[2] name;float[2] output;esc_report[2] esc;";
  const std::string bytes = ulog_header() +
                            ulog_message('F', "esc_report:int32_t rpm;uint8_t[4] _padding0;") +
                            ulog_topic(0, type, 1) +
                            ulog_data(0, uint64_t{1'500'000}, "ab", 0.5F,
                                      std::numeric_limits<float>::infinity(), 7000, 0, -7100, 0);
  EXPECT_EQ(recorded(bytes, "esc_status[1]"),
            "time,output_0,output_1,esc_0_rpm,esc_1_rpm\n1.500000000,0.5,nan,7000,-7100\n");
}

TEST(Records, MayBeLargerThanAnySampleUpToALimit) {
  struct Wide {
    Time time_ns;
    std::array<double, 200> values;
  };
  std::array<float, 200> values{};
  values.back() = 42;
  const Replayed log =
      replay(ulog_header() + ulog_topic(0, "wide:uint64_t timestamp;float[200] x;") +
                 ulog_data(0, uint64_t{2000}, values) +
                 ulog_data(0, uint64_t{1000}, std::array<float, 200>{}),
             "records.all = 'wide'");
  EXPECT_EQ(log.of<Wide>("all").at(1).time_ns, ms(2));
  EXPECT_EQ(log.of<Wide>("all").at(1).values.back(), 42);
  EXPECT_THAT(replay(ulog_header() + ulog_topic(0, "wide:uint64_t timestamp;uint8_t[1001] x;"),
                     "records.all = 'wide'")
                  .error,
              HasSubstr("limit of 1000"));
}

TEST(Records, TellDataFlashInstancesApartInBinaryAndInText) {
  const auto battery = [](uint8_t instance, uint16_t centivolts) {
    return dataflash_record(5, uint64_t{1'000'000}, instance, centivolts, "LiPo", uint16_t{0xC100});
  };
  const std::string binary = dataflash_format(5, 20, "BAT", "QBCng", "TimeUS,Inst,Volt,Kind,Curr") +
                             battery(0, 1200) + battery(1, 2400);
  const std::string text =
      "FMT, 5, 20, BAT, QBCng, TimeUS,Inst,Volt,Kind,Curr\nBAT, 1000000, 0, 12, Li Po, -2.5\nBAT, "
      "1000000, 1, 24, Li Po, -2.5\n";
  for (const std::string& bytes : {binary, text}) {
    EXPECT_EQ(recorded(bytes, "BAT[1]"), "time,Inst,Volt,Curr\n1.000000000,1,24,-2.5\n");
  }
  EXPECT_EQ(recorded("FMT, 5, 0, PIDR, Qff, TimeUS,P,I\nPIDR, 1000000, 0, 3\n", "PIDR"),
            "time,P,I\n1.000000000,0,3\n");
}

TEST(Records, ComeFromMavlinkAndNameWhatIsMissing) {
  const std::string bytes = tlog_message(ms(1000), "SCALED_PRESSURE", pack(1000, 1000.F)) +
                            tlog_message(ms(1100), "RPM", pack(5000.F, 0.F)) +
                            tlog_message(ms(1200), "MEMINFO", "x");
  EXPECT_EQ(recorded(bytes, "RPM"), "time,rpm1,rpm2\n1.100000000,5000,0\n");
  EXPECT_THAT(recorded(bytes, "RPN"), AllOf(HasSubstr("records"), HasSubstr("'RPM'")));
  EXPECT_THAT(recorded(bytes, "MEMINFO"), HasSubstr("the fields of 'MEMINFO' are not known"));
  EXPECT_THAT(replay(bytes, "topics.rotor = 'RPM'").error, HasSubstr("`records`"));
}

/// MAVLink derives a byte of each checksum from the message's name and its fields' types and names.
TEST(Records, OfMavlinkHaveTheFieldsThatTheirChecksumsStandFor) {
  for (const mavlink::Described& message : mavlink::described_messages()) {
    std::string text = std::string(message.name) + ' ';
    for (const auto& [type, name, field, is_extension] : mavlink::fields_of(message)) {
      if (is_extension) break;
      text += pack(type, " ", name, " ");
      if (field.count > 1) text += static_cast<char>(field.count);
    }
    const auto last = static_cast<uint8_t>(text.back());
    text.pop_back();
    const unsigned sum = mavlink::checksum(text, last);
    EXPECT_EQ((sum ^ (sum >> 8U)) & 0xFFU, mavlink::definition_named(message.name)->crc_extra)
        << message.name;
  }
}

}  // namespace
}  // namespace tb::test
