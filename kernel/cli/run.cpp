#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <chrono>
#include <csignal>

#include "commands.hpp"

namespace tb::cli {
namespace {

using Status = kernel::Outcome::Status;

volatile std::sig_atomic_t interrupted = 0;

/// The first signal ends the run in good order. A second one kills it, but for a hang-up, which
/// comes from both the shell and the terminal.
void finish_on(int signal) {
  struct sigaction action{};
  sigaction(signal, nullptr, &action);
  if (signal == SIGHUP && action.sa_handler == SIG_IGN) return;  // under nohup
  action.sa_handler = [](int /*signal*/) { interrupted = 1; };
  action.sa_flags = static_cast<int>((signal == SIGHUP ? 0 : SA_RESETHAND) | SA_RESTART);
  sigaction(signal, &action, nullptr);
}

/// It does not check its writes, since the terminal may have hung up.
class ProgressBar {
 public:
  void show(double done) {
    if (!on_terminal_ || std::isnan(done) || Clock::now() - drawn_ < std::chrono::milliseconds(100))
      return;
    drawn_ = Clock::now();
    const auto filled = static_cast<std::size_t>(std::clamp(done, 0.0, 1.0) * 40);
    std::fprintf(stderr, "\r[%-40s] %3.0f%%", std::string(filled, '=').c_str(), 100 * done);
  }
  void wipe() const {
    if (on_terminal_) std::fputs("\r\033[K", stderr);
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  Clock::time_point drawn_;
};

kernel::Pipeline assemble(const kernel::Config& config, kernel::Catalog& catalog) try {
  return {config, catalog};
} catch (const kernel::Mistakes& mistakes) {
  if (matches("*imu0*", mistakes.what())) give_logs_warnings(config, catalog);
  throw;
}

}  // namespace

int run(const RunArguments& arguments, kernel::Catalog& catalog) {
  const kernel::Config config = config_from(arguments, choose_configs(arguments, catalog));
  kernel::Pipeline pipeline = assemble(config, catalog);
  warn_of_essentials(pipeline.outcome().figures, config);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) finish_on(signal);
  std::signal(SIGPIPE, SIG_IGN);  // the run outlives whoever reads its messages
  ProgressBar bar;
  std::filesystem::path out = arguments.out;
  const kernel::Outcome outcome = kernel::run_into(pipeline, out, [&](double done) {
    bar.show(done);
    return interrupted == 0;
  });
  bar.wipe();
  if (outcome.status == Status::kBadInput) throw kernel::Mistakes({outcome.failure});

  fmt::print("{}", narrate(outcome));
  const bool has_report = std::filesystem::exists(out / "report.html");
  fmt::print("{}: {}\n", has_report ? "Report" : "Results",
             (has_report ? out / "report.html" : out).string());
  if (outcome.status == Status::kOk) return kDone;
  spdlog::error("{}; what was computed so far is in {}",
                outcome.status == Status::kFailed ? outcome.failure : "interrupted", out.string());
  return kFailure;
}

int validate(const RunArguments& arguments, kernel::Catalog& catalog) {
  const kernel::Pipeline pipeline(config_from(arguments), catalog, {.allow_missing_inputs = true});
  fmt::print("The config is valid, with {} plugins.\n", pipeline.instances().size());
  const Names awaited = pipeline.awaited_inputs();
  if (!awaited.empty()) fmt::print("It reads these inputs: {}.\n", join(awaited, ", "));
  return kDone;
}

}  // namespace tb::cli
