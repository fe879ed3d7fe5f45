// How fast the log sources are, survey and replay together, and how their memory grows.

#include <spdlog/spdlog.h>

#include <fstream>

#include "measure.hpp"
#include "plugins/sources/logs.hpp"

namespace {

using namespace tb;
using namespace tb::test;

constexpr int kSamples = 50'000;

/// Reads a log through the kernel into a sink that takes every channel, images too.
class Reading {
 public:
  Reading(const fs::path& path, const std::string& plugin)
      : rig_(fmt::format("[source.log]\nplugin = '{}'\npath = '{}'", plugin, path.string())) {
    rig_.improvise("sink", "all", [](Setup& setup) {
      setup.subscribe({nullptr}, nullptr, {[](const Message& /*message*/) {}});
    });
  }

  void run() {
    if (const auto failure = rig_.run().failure; !failure.empty())
      throw std::runtime_error(failure);
  }
  double seconds() {
    return bench::best_seconds(5, [this] { run(); });
  }

 private:
  Rig rig_;
};

std::string output_of(const Names& command) {
  const Finished finished = execute(command);
  if (finished.code != 0) throw std::runtime_error(join(command, " ") + ": " + finished.errors);
  return finished.out;
}

/// In a process of its own, so that nothing else counts.
int print_peak_memory(const fs::path& path, const std::string& plugin) {
  Reading(path, plugin).run();
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmHWM:")) fmt::print("{}\n", line.substr(6));
  }
  return 0;
}

/// Over all real logs of each format. They take turns, so that a busy spell slows them alike.
std::map<std::string, double> real_megabytes_a_second() {
  struct Timed {
    std::string plugin;
    double megabytes;
    Reading reading;
    double seconds = std::numeric_limits<double>::infinity();
  };
  std::list<Timed> logs;
  for (const auto& [plugin, extension] :
       {std::pair("rosbag1", ".bag"), {"ulog", ".ulg"}, {"dataflash", ".bin"}}) {
    for (const auto& file : fs::directory_iterator(data_path("logs") / plugin)) {
      if (file.path().extension() != extension) continue;
      logs.push_back({plugin, static_cast<double>(file.file_size()) / 1e6, Reading(file, plugin)});
    }
  }
  for (int round = 0; round < 8; ++round) {
    for (Timed& log : logs) log.seconds = std::min(log.seconds, log.reading.seconds());
  }
  std::map<std::string, double> rates;
  std::map<std::string, double> seconds;
  for (const Timed& log : logs) {
    rates[log.plugin] += log.megabytes;
    seconds[log.plugin] += log.seconds;
  }
  for (auto& [plugin, rate] : rates) {
    rate /= seconds[plugin];
    fmt::print("       {}, real logs: {:.0f} MB/s\n", plugin, rate);
  }
  return rates;
}

int measure() {
  bench::Targets targets;
  const Scratch scratch;
  const std::string yardstick = source_path("tests/bench/readers.py");
  const fs::path bag = scratch / "python.bag";
  output_of({"/usr/bin/python3", yardstick, "write", bag, std::to_string(kSamples)});
  targets.at_least("bag speed over python3-rosbag's, simulated",
                   std::stod(output_of({"/usr/bin/python3", yardstick, "read", bag})) /
                       Reading(bag, "rosbag1").seconds(),
                   20);

  if (fs::exists(data_path("logs"))) {
    auto rates = real_megabytes_a_second();
    targets.at_least("ULog bytes a second over bags', real", rates["ulog"] / rates["rosbag1"], 1);
    targets.at_least("DataFlash bytes a second over bags', real",
                     rates["dataflash"] / rates["rosbag1"], 1);
  } else {
    fmt::print("skipped bytes a second: no real logs at {}\n", data_path("logs").string());
  }

  for (const auto& [plugin, format] : {std::pair("ulog", Format::kUlog),
                                       {"dataflash", Format::kDataflash},
                                       {"tlog", Format::kTlog},
                                       {"rosbag1", Format::kBag},
                                       {"mcap", Format::kMcap}}) {
    std::vector<double> peaks;
    for (const int samples : {10 * kSamples, kSamples}) {
      const fs::path log = scratch.write("imu", imu_log(format, ticks(samples)));
      peaks.push_back(std::stod(output_of({fs::read_symlink("/proc/self/exe"), log, plugin})));
    }
    const double seconds = Reading(scratch / "imu", plugin).seconds();
    fmt::print("       {}, simulated IMU alone: {:.1f} million samples/s, {:.0f} MB/s\n", plugin,
               kSamples / seconds / 1e6,
               static_cast<double>(fs::file_size(scratch / "imu")) / seconds / 1e6);
    targets.at_most(fmt::format("{} memory for ten times the length", plugin), peaks[0] / peaks[1],
                    1.2);
  }
  return targets.exit_code();
}

}  // namespace

int main(int count, char** arguments) {
  try {
    spdlog::set_level(spdlog::level::err);
    return count == 3 ? print_peak_memory(arguments[1], arguments[2]) : measure();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
