#pragma once

#include <chrono>

#include "files.hpp"

namespace tb::tools {

struct Command {
  Names words;  ///< The program and its arguments. No shell sees them.
  fs::path folder{};
  double timeout_s = std::numeric_limits<double>::infinity();
};

struct Ending {
  int code = 0;  ///< The exit code, or 128 and the signal.
  bool timed_out = false;
  std::string out{};
  std::string errors{};
  double wall_s = 0;
  double processor_s = 0;
  double memory_mb = 0;

  /// Its error messages, one to a line, or else how it ended.
  [[nodiscard]] std::string cause() const;
};

/// Runs the commands as processes, `jobs` at a time, and calls `done` as each ends. They die with
/// this process. `waiting` is called about once a second.
void run_all(const std::vector<Command>& commands, int jobs,
             const std::function<void(std::size_t, const Ending&)>& done,
             const std::function<void()>& waiting = {});

/// How many this process may use.
int processors();

/// As a POSIX shell reads it back.
std::string shell_text(const Names& words);

/// Shows on standard error how many runs are done, and the time left.
class Progress {
 public:
  explicit Progress(std::size_t total) : total_(total) {}

  void show(std::size_t done);

 private:
  using Clock = std::chrono::steady_clock;

  std::size_t total_;
  std::size_t shown_ = 0;
  Clock::time_point started_ = Clock::now();
  Clock::time_point drawn_ = started_;
};

}  // namespace tb::tools
