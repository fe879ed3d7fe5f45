#include "processes.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <optional>
#include <sstream>
#include <system_error>

namespace tb::tools {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kCannotStart = 127;
constexpr int kSignalled = 128;
constexpr off_t kMostOutput = 1 << 24;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// A file in memory. Unlike a pipe, it never makes its writer wait.
class Capture {
 public:
  Capture() = default;
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture() { close(file_); }

  void replace(int stream) const { dup2(file_, stream); }
  [[nodiscard]] std::string text() const {
    const off_t size = lseek(file_, 0, SEEK_END);
    std::string tail(static_cast<std::size_t>(std::clamp<off_t>(size, 0, kMostOutput)), 0);
    return pread(file_, tail.data(), tail.size(), size - std::ssize(tail)) > 0 ? tail : "";
  }

 private:
  int file_ = memfd_create("output", MFD_CLOEXEC);
};

class Child {
 public:
  Child(const Command& command, std::size_t its_index)
      : index(its_index), timeout_s_(command.timeout_s) {
    std::vector<char*> words;
    words.reserve(command.words.size() + 1);
    for (const std::string& word : command.words) words.push_back(const_cast<char*>(word.c_str()));
    words.push_back(nullptr);
    const pid_t parent = getpid();
    id_ = fork();
    if (id_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
    if (id_ > 0) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    out_.replace(STDOUT_FILENO);
    errors_.replace(STDERR_FILENO);
    if (getppid() == parent && (command.folder.empty() || chdir(command.folder.c_str()) == 0)) {
      execvp(words[0], words.data());
    }
    dprintf(STDERR_FILENO, "error: cannot start %s: %s\n", words[0], std::strerror(errno));
    _exit(kCannotStart);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (id_ > 0 && kill(id_, SIGKILL) == 0) waitpid(id_, nullptr, 0);
  }

  std::optional<Ending> poll() {
    int status = 0;
    rusage usage{};
    if (wait4(id_, &status, WNOHANG, &usage) == 0) {
      if (seconds_since(started_) > timeout_s_) killed_ = kill(id_, SIGKILL) == 0;
      return {};
    }
    id_ = 0;
    const auto seconds = [](timeval it) {
      return static_cast<double>(it.tv_sec) + (1e-6 * static_cast<double>(it.tv_usec));
    };
    return Ending{WIFEXITED(status) ? WEXITSTATUS(status) : kSignalled + WTERMSIG(status),
                  killed_ && !WIFEXITED(status),
                  out_.text(),
                  errors_.text(),
                  seconds_since(started_),
                  seconds(usage.ru_utime) + seconds(usage.ru_stime),
                  static_cast<double>(usage.ru_maxrss) / 1024};
  }

  std::size_t index;

 private:
  double timeout_s_;
  Capture out_;
  Capture errors_;
  Clock::time_point started_ = Clock::now();
  pid_t id_ = 0;
  bool killed_ = false;
};

}  // namespace

std::string Ending::cause() const {
  if (timed_out) return "it passed the timeout";
  constexpr std::string_view kPrefix = "error: ";
  Names causes;
  std::istringstream lines(errors);
  for (std::string line; std::getline(lines, line);) {
    if (const auto at = line.find(kPrefix); at != std::string::npos) {
      causes.push_back(line.substr(at + kPrefix.size()));
    }
  }
  if (!causes.empty()) return join(causes, "\n");
  return code > kSignalled ? strsignal(code - kSignalled) : fmt::format("exit code {}", code);
}

void run_all(const std::vector<Command>& commands, int jobs,
             const std::function<void(std::size_t, const Ending&)>& done,
             const std::function<void()>& waiting) {
  std::signal(SIGCHLD, SIG_DFL);  // if it is ignored, exit codes are lost
  std::list<Child> children;
  Clock::time_point called = Clock::now();
  for (std::size_t next = 0; next < commands.size() || !children.empty();) {
    for (; next < commands.size() && std::ssize(children) < jobs; ++next) {
      children.emplace_back(commands[next], next);
    }
    const auto ended = children.remove_if([&](Child& child) {
      const std::optional<Ending> ending = child.poll();
      if (ending) done(child.index, *ending);
      return ending.has_value();
    });
    if (ended == 0) usleep(2000);
    if (waiting && seconds_since(called) > 1) {
      called = Clock::now();
      waiting();
    }
  }
}

int processors() {
  cpu_set_t usable;
  return sched_getaffinity(0, sizeof(usable), &usable) == 0 ? CPU_COUNT(&usable) : 1;
}

std::string shell_text(const Names& words) {
  Names quoted;
  for (const std::string& word : words) {
    const bool plain = !word.empty() && std::ranges::all_of(word, [](unsigned char c) {
      return std::isalnum(c) != 0 || std::strchr("_-+=.,:/", c) != nullptr;
    });
    quoted.push_back(plain ? word : "'" + replace_all(word, "'", "'\\''") + "'");
  }
  return join(quoted, " ");
}

void Progress::show(std::size_t done) {
  const bool on_terminal = isatty(STDERR_FILENO) != 0;
  if (done == shown_ || (done < total_ && seconds_since(drawn_) < (on_terminal ? 0.1 : 10))) return;
  shown_ = done;
  drawn_ = Clock::now();
  const auto left_s = std::lround(seconds_since(started_) * static_cast<double>(total_ - done) /
                                  static_cast<double>(done));
  fmt::print(stderr, "{}{} of {} runs done{}{}", on_terminal ? "\r\033[K" : "", done, total_,
             done < total_ ? fmt::format(", about {} min {} s left", left_s / 60, left_s % 60) : "",
             on_terminal && done < total_ ? "" : "\n");
}

}  // namespace tb::tools
