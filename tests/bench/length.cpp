// Each main job at its usual length and at ten times that, as the command runs it.

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <sstream>

#include "measure.hpp"
#include "support/rig.hpp"

namespace {

struct Job {
  const char* name;
  int length;           ///< Seconds of flight, or seeds.
  const char* command;  ///< With the length for each {0}. Later jobs read what earlier ones wrote.
};

constexpr std::array kJobs{
    Job{"simulate and record", 300,
        "run sim_quadrotor gate_only -o flown{0} -r imu0 -r vio -s source.sim.duration={0} "
        "-s sink.log.plugin=mcap -s sink.log.channels=['imu0','gnss0','baro0','mag0','vio']"},
    Job{"navigate a log", 300, "run quadrotor navigate flown{0}/run.mcap"},
    Job{"guard a VIO from tables", 300,
        "run euroc vio_guard -i imu0=flown{0}/channels/imu0.csv -i vio=flown{0}/channels/vio.csv"},
    Job{"thermal odometry", 40,
        "run sim_thermal_quadrotor thermal_inertial -s source.sim.duration={0} "
        "-s source.sim.cam0={{width=320,height=256,focal=210,rate=10}} -s "
        "source.sim.mission.height=20"},
    Job{"horizon and gyro isolation", 30,
        "run sim_fixed_wing gyro_isolation -s source.sim.fly_on=truth -s source.sim.duration={0}"},
    Job{"laser SLAM", 30, "run sim_laser_quadrotor laser_flow -s source.sim.duration={0}"},
    Job{"a study", 2, "compare detectors --seeds {0} --jobs 1 --out study{0}"}};

struct Cost {
  double processor_s;
  double memory_mb;
};

Cost cost_of(const Job& job, int length) {
  tb::Names words{tb::test::build_path("bin/truebearing")};
  std::istringstream line(fmt::format(fmt::runtime(job.command), length));
  for (std::string word; line >> word;) words.push_back(word);
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t quiet;
  posix_spawn_file_actions_init(&quiet);
  posix_spawn_file_actions_addopen(&quiet, 1, "said", O_WRONLY | O_CREAT | O_TRUNC, 0600);
  posix_spawn_file_actions_adddup2(&quiet, 1, 2);
  pid_t child = 0;
  int status = posix_spawn(&child, pointers[0], &quiet, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&quiet);
  rusage usage{};
  if (status == 0) wait4(child, &status, 0, &usage);
  if (status != 0) throw std::runtime_error(tb::test::read_file("said"));
  const auto seconds = [](timeval it) { return double(it.tv_sec) + (1e-6 * double(it.tv_usec)); };
  return {seconds(usage.ru_utime) + seconds(usage.ru_stime), double(usage.ru_maxrss) / 1024};
}

}  // namespace

int main() try {
  const tb::test::Scratch scratch;
  std::filesystem::current_path(scratch / "");
  tb::bench::Targets targets;
  for (const Job& job : kJobs) {
    const Cost usual = cost_of(job, job.length);
    const Cost tenfold = cost_of(job, 10 * job.length);
    fmt::print("{}: {:.2f} s and {:.0f} MB, then {:.2f} s and {:.0f} MB\n", job.name,
               usual.processor_s, usual.memory_mb, tenfold.processor_s, tenfold.memory_mb);
    targets.at_most("  time", tenfold.processor_s / usual.processor_s, 12.5);
    targets.at_most("  memory", tenfold.memory_mb / usual.memory_mb, 1.25);
  }
  return targets.exit_code();
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
