#include <labels/labels.hpp>
#include <labels/spans.hpp>

#include "scored_flight.hpp"

namespace tb::test::scored {
namespace {

using testing::HasSubstr;

/// A line for each label, or the mistakes.
std::string read(const std::string& table) try {
  const Scratch scratch;
  std::ostringstream text;
  for (const labels::Label& it : labels::read_labels(scratch.write("labels.csv", table))) {
    text << it.log << '/' << it.sensor << '/' << it.start_ns / ms(1) << '/' << it.end_ns / ms(1)
         << '/' << it.kind << '\n';
  }
  return text.str();
} catch (const BadInput& error) {
  return error.what();
}

TEST(Labels, AreReadAsPeopleSaveThem) {
  for (const char* table :
       {"log,sensor,start,end,kind\nmy log.bin,gnss0,1200.5,1300,jam",
        "\xEF\xBB\xBFLog;Sensor;Start (s);End (s);Kind\r\nmy "
        "log.bin;GNSS0;1200,5;1300;Jam\r\n;;;;\r\n",
        "June flights\n\nkind\tend\tnote\tstart\tchannel\tfile\njam\t1300\t\t1200.5\tgnss0\tmy "
        "log.bin\n",
        "sep=;\nlog;sensor;start;end;kind\n# a remark\n my log.bin ; gnss0 ;1.200,5;1 300; jam\n",
        "log,sensor,start,end,kind,note\n\"my log.bin\",gnss0,\"1,200.5\",1.3E+3,jam,\"a "
        "\"\"b\"\", c\nd\"\n",
        "log sensor start_ms end_ms kind\n\"./my log.bin\"  gnss0  1200500  1300000  jam\n",
        "| log | sensor | start | end | kind |\n|---|---|---|---|---|\n| my log.bin | gnss0 | "
        "1200.5 s | 1300 | jam |"}) {
    EXPECT_EQ(read(table), "my log.bin/gnss0/1200500/1300000/jam\n") << table;
  }
}

TEST(Labels, AreRefusedByLine) {
  const std::string heading = "log,sensor,start,end\n";
  for (const auto& [rows, message] : std::vector<std::pair<std::string, std::string>>{
           {"a,gnss0,1,2\na,gnss0,1:30,99", "labels.csv:3: start: expected seconds"},
           {"a,gnss0,5,2", "labels.csv:2: ends before it starts"},
           {"a,,1,2", "labels.csv:2: a fault needs a sensor"},
           {",gnss0,1,2", "labels.csv:2: names no log"},
           {"a,gnss0,1,5,2,5", "labels.csv:2: has more cells than the heading"},
           {"a,gnss0,1.5,\"1,200\"", "labels.csv:2: is '1,200' a fraction or thousands?"},
           {"a,gnss0,1,2\na,gnss0,1,2", "labels.csv:3: repeats the fault of"},
           {"\"a,gnss0,1,2", "labels.csv:2: a quote is not closed"}}) {
    EXPECT_THAT(read(heading + rows), HasSubstr(message));
  }
  EXPECT_THAT(read("a,gnss0,1,2"), HasSubstr("found no heading"));
}

TEST(Spans, LoseWhatCutsCoverInAnyOrder) {
  const labels::Spans left = labels::without(
      {{0, 10}, {20, 30}, {40, 50}}, {{8, 22}, {2, 4}, {3, 5}, {24, 25}, {9, 12}, {45, 99}});
  std::vector<Time> edges;
  for (const auto& [from_ns, to_ns] : left) edges.insert(edges.end(), {from_ns, to_ns});
  EXPECT_THAT(edges, testing::ElementsAre(0, 2, 5, 8, 22, 24, 25, 30, 40, 45));
}

TEST(Labels, AreScoredLikeInjectedFaults) {
  Flight flight;
  flight.labels = "flight,a,20,30\nflight,gnss,50,60,jam\nflight,a,80,90\nother,b,1,99\n";
  flight.alarms = {{23, 31, 1}, {49, 61, 4}, {70, 95, 1}};  // late; within the margin; false
  expect(flight.score(), {{"faults", 3},
                          {"detected", 2},
                          {"isolated", 2},
                          {"delay", 1.5},
                          {"false_alarms", 1},
                          {"healthy_time", 100 - (3 * (2 + 10 + 5))},
                          {"precision", 2.0 / 3},
                          {"f1", 2.0 / 3}});
}

TEST(Labels, MarkSpansAndSensorsThatAreNotScored) {
  Flight flight;
  flight.labels = "flight,,,10,ground\nflight,*,90,,ground\nflight,b,,,doubtful\nflight,a,10,20\n";
  // The first began on the ground and still stands, and the tie names a sensor that is scored.
  flight.alarms = {{5, 21, 1}, {15, 16, 2}, {40, 45, 2}, {60, 62, 6}, {95, 96, 4}};
  expect(flight.score(), {{"detected", 1},
                          {"isolated", 1},
                          {"delay", 0},
                          {"false_alarms", 1},
                          {"wrong_alarms", 0},
                          {"convicted_healthy", 0},
                          {"alarmed_time", 2},
                          {"healthy_time", 90 - 25}});
}

}  // namespace
}  // namespace tb::test::scored
