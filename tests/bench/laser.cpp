#include <sys/resource.h>

#include <sstream>

#include "measure.hpp"
#include "plugins/laser/slam/plane.hpp"
#include "support/rig.hpp"

namespace {

using namespace tb::test;

/// As `laser_slam`: 30 particles with scan-matched proposals, 0.05 m cells, 30 m of range, and an
/// update every metre or half radian. It saves no pictures on the way.
constexpr const char* kMrptSettings = R"([MappingApplication]
rawlog_file = {}
rawlog_offset = 0
logOutput_dir = {}
LOG_FREQUENCY = 1000000
SAVE_MAP_IMAGES = 0
SAVE_3D_SCENE = 0
SHOW_PROGRESS_IN_WINDOW = 0
sampleSize = 30
adaptiveSampleSize = 0
PF_algorithm = 2
pfOptimalProposal_mapSelection = 0
resamplingMethod = 3
BETA = 0.5
insertionLinDistance = 1
localizeLinDistance = 1
insertionAngDistance_deg = 28.65
localizeAngDistance_deg = 28.65
occupancyGrid_count = 1
[MappingApplication_occupancyGrid_00_creationOpts]
resolution = 0.05
[MappingApplication_occupancyGrid_00_insertOpts]
maxDistanceInsertion = 30
)";

template <class... Values>
std::string bytes(const Values&... values) {
  return (std::string(reinterpret_cast<const char*>(&values), sizeof(values)) + ...);
}

std::string tag(const std::string& type) { return static_cast<char>(0x80 | type.size()) + type; }

/// As MRPT serialises one.
std::string object(const std::string& type, char version, const std::string& content) {
  return tag(type) + version + content + '\x88';
}

/// carmen2rawlog writes bare observations, on which rbpf-slam 2.5 crashes. This puts each scan in a
/// frame, after an action with the odometry's step and MRPT's default noise.
std::string with_actions(const std::string& rawlog, const fs::path& carmen) {
  std::istringstream lines(read_file(carmen));
  std::string paired;
  std::optional<tb::laser::Pose2> last;
  std::size_t end = 0;
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    std::string name;
    int beams = 0;
    if (!(words >> name >> beams) || name != "FLASER") continue;
    tb::Triple odometry{};
    for (int i = 0; i < beams + 3; ++i) words >> name;
    for (double& value : odometry) words >> value;
    const auto pose = tb::laser::Pose2::of(odometry);
    const std::string action =
        bytes(0) + object("CPose2D", 1, bytes(last.value_or(pose).to(pose).triple())) +
        bytes(0, 0.01F, 0.0573F, 0.01745F, 0.05F, 0.01F, 0.0035F) + std::string(38, 0);
    last = pose;
    const std::size_t start = rawlog.find(tag("mrpt::obs::CObservation2DRangeScan"), end);
    end = rawlog.find(tag("mrpt::obs::CObservationOdometry"), start);
    paired +=
        object("CActionCollection", 0, bytes(1) + object("CActionRobotMovement2D", 4, action));
    paired += object("CSensoryFrame", 2, bytes(1) + rawlog.substr(start, end - start));
  }
  return paired;
}

rusage children() {
  rusage usage{};
  getrusage(RUSAGE_CHILDREN, &usage);
  return usage;
}

/// Processor time of a program; NaN if it fails.
template <class Run>
double seconds_of(Run run) {
  const auto used_s = [] {
    const rusage it = children();
    return static_cast<double>(it.ru_utime.tv_sec + it.ru_stime.tv_sec) +
           (1e-6 * static_cast<double>(it.ru_utime.tv_usec + it.ru_stime.tv_usec));
  };
  const double before_s = used_s();
  const Finished finished = run();
  if (finished.code != 0) fmt::print("{}", finished.errors);
  return finished.code == 0 ? used_s() - before_s : tb::kAbsent;
}

}  // namespace

int main() {
  const auto csail = data_path("laser/csail.clf");
  const auto killian = data_path("laser/killian.clf");
  if (!fs::exists(csail) || !fs::exists(killian)) {
    fmt::print("laser: skipped, as {} or {} is missing\n", csail.string(), killian.string());
    return 0;
  }
  const Scratch scratch;
  const auto map = [&](const fs::path& log) {
    return seconds_of([&] {
      return truebearing(
          {"run", "laser_robot", "laser_slam", "--input", log, "--out", scratch / "ours"});
    });
  };
  const double killian_s = map(killian);
  const double peak_mb = static_cast<double>(children().ru_maxrss) / 1024;
  const double csail_s = map(csail);
  fmt::print("laser: {:.1f} s for CSAIL, {:.1f} s for Killian\n", csail_s, killian_s);
  tb::bench::Targets targets;
  targets.at_most("MB for Killian", std::isnan(killian_s) ? tb::kAbsent : peak_mb, 300);
  std::fflush(stdout);

  const fs::path rawlog = scratch / "csail.rawlog";
  if (execute({"/usr/bin/env", "carmen2rawlog", "-q", "-i", csail, "-o", rawlog}).code != 0) {
    fmt::print("laser: install mrpt-apps to compare with its rbpf-slam\n");
    return targets.exit_code();
  }
  scratch.write("csail.rawlog",
                with_actions(execute({"/usr/bin/env", "gzip", "-dcf", rawlog}).out, csail));
  const fs::path settings = scratch.write(
      "mrpt.ini", fmt::format(kMrptSettings, rawlog.string(), (scratch / "mrpt").string()));
  const double mrpt_s =
      seconds_of([&] { return execute({"/usr/bin/env", "rbpf-slam", settings}); });
  fmt::print("laser: rbpf-slam takes {:.1f} s for CSAIL\n", mrpt_s);
  targets.at_least("speed over rbpf-slam's", mrpt_s / csail_s, 10);
  return targets.exit_code();
}
