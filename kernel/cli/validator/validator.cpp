#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <thread>

#include "../commands.hpp"
#include "checks.hpp"

namespace tb::cli {
namespace {

namespace fs = std::filesystem;
using namespace validator;

enum class Verdict : std::uint8_t { kNone, kPassed, kSkipped, kFailed };
constexpr std::array kVerdictNames{"", "ok", "skipped", "FAILED"};

/// What a child process leaves for its parent.
struct Slate {
  Doing doing;
  Verdict verdict = Verdict::kNone;
  Text<1024> remark;
};

/// Makes each check in a process of its own. This one never loads the plugin.
class Examiner {
 public:
  Examiner(const Tape& tape, kernel::Value settings, double timeout_s)
      : timeout_s_(timeout_s),
        slate_(static_cast<Slate*>(mmap(nullptr, sizeof(Slate), PROT_READ | PROT_WRITE,
                                        MAP_SHARED | MAP_ANONYMOUS, -1, 0))),
        scratch_(fs::temp_directory_path() / "truebearing-XXXXXX") {
    if (slate_ == MAP_FAILED || mkdtemp(scratch_.data()) == nullptr)
      throw std::system_error(errno, std::generic_category(), "cannot make " + scratch_);
    trial_ = {nullptr, &tape, std::move(settings), fs::path(scratch_) / "run", &slate_->doing};
  }
  Examiner(const Examiner&) = delete;
  Examiner& operator=(const Examiner&) = delete;
  ~Examiner() {
    std::error_code ignored;
    fs::remove_all(scratch_, ignored);
    munmap(slate_, sizeof(Slate));
  }

  /// Prints a line for each check, and says whether none failed.
  bool examine(const fs::path& file, const kernel::Catalog& catalog) {
    fmt::print("{}\n", file.string());
    fs::path library = file;
    trial_.settings.erase("script");
    if (file.extension() == ".py") {
      const auto [kind, settings] = host_of_script(file, catalog);
      library = plugin_folder() / "heavy" / ("tb_" + kind + "_python.so");
      trial_.settings.set("script", *settings.find("script"));
    }
    bool passed = true;
    for (const Check& check : checks()) {
      make_apart(check, library);
      fmt::print("  {:<8}{}: {}\n", kVerdictNames.at(static_cast<std::size_t>(slate_->verdict)),
                 check.name, slate_->remark.view());
      passed &= slate_->verdict != Verdict::kFailed;
      if (!passed && &check == checks().data()) break;  // it does not even load
    }
    return passed;
  }

 private:
  void conclude(Verdict verdict, std::string_view remark) {
    slate_->verdict = verdict;
    slate_->remark = Text<1024>(remark);
  }

  void make(const Check& check, const fs::path& library) {
    const std::string stem = library.stem();
    const std::size_t split = stem.find('_', 3);
    kernel::Catalog catalog({fs::absolute(library).parent_path()});
    try {
      if (!stem.starts_with("tb_") || split == std::string::npos)
        throw Finding("to be found, it must be named tb_KIND_NAME.so");
      trial_.entry = &catalog.load(stem.substr(3, split - 3), stem.substr(split + 1));
      conclude(Verdict::kPassed, check.make(trial_));
    } catch (const Refusal& refusal) {
      conclude(Verdict::kSkipped, refusal.what());
    } catch (const std::exception& finding) {
      conclude(Verdict::kFailed, finding.what());
    }
  }

  void make_apart(const Check& check, const fs::path& library) {
    *slate_ = {{Text<160>("loading")}, Verdict::kNone, {}};
    std::fflush(nullptr);
    const pid_t child = fork();
    if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot fork");
    if (child == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      make(check, library);
      _exit(0);
    }
    const std::string ending = await(child);
    if (ending.empty()) return;
    const Doing& doing = slate_->doing;
    conclude(Verdict::kFailed,
             fmt::format("it {} in {}{}", ending, doing.call.view(),
                         doing.time_ns == kNever
                             ? ""
                             : fmt::format(", at {:.2f} s", to_seconds(doing.time_ns))));
  }

  /// How the child ended, unless it was with a verdict.
  [[nodiscard]] std::string await(pid_t child) const {
    using Clock = std::chrono::steady_clock;
    const auto deadline = Clock::now() + std::chrono::duration<double>(timeout_s_);
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
      if (Clock::now() > deadline) {
        kill(child, SIGKILL);
        waitpid(child, &status, 0);
        return fmt::format("hung (no end in {} s)", timeout_s_);
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    if (WIFSIGNALED(status)) return fmt::format("crashed ({})", strsignal(WTERMSIG(status)));
    return slate_->verdict == Verdict::kNone ? "ended the process" : "";
  }

  double timeout_s_;
  Slate* slate_;
  std::string scratch_;
  Trial trial_{};
};

/// By dotted key, as plugins ask for them.
void flatten(const kernel::Value& table, const std::string& prefix, kernel::Value& flat) {
  for (const kernel::Value& item : table.items) {
    flat.set(prefix + item.key, item);
    if (item.type == kernel::Value::Type::kTable) flatten(item, prefix + item.key + ".", flat);
  }
}

}  // namespace

int validate_plugins(const RunArguments& arguments, double timeout_s, kernel::Catalog& catalog) {
  kernel::Config given;
  for (const std::string& setting : arguments.settings) given.add_setting(setting);
  Names mistakes = given.mistakes();
  for (const fs::path file : arguments.files) {
    std::error_code ignored;
    if (file.extension() != ".so" && file.extension() != ".py") {
      mistakes.push_back(file.string() + ": give either configs or plugins, not both");
    } else if (!fs::is_regular_file(file, ignored)) {
      mistakes.push_back(file.string() + " cannot be read: there is no such file");
    }
  }
  if (!mistakes.empty()) throw kernel::Mistakes(mistakes);
  kernel::Value settings;
  flatten(given.root(), "", settings);

  kernel::Config flight;
  for (const char* name : {"airframes/sim_quadrotor", "strategies/navigate", "trial"})
    flight.add_file(config_folder() / (std::string(name) + ".toml"));
  spdlog::set_level(spdlog::level::err);
  const Tape tape(flight, catalog);
  Examiner examiner(tape, settings, timeout_s);
  for (const std::string& file : arguments.files) {
    if (!examiner.examine(file, catalog)) mistakes.push_back(file + " is not valid");
  }
  std::fflush(stdout);
  if (!mistakes.empty()) throw kernel::Mistakes(mistakes);
  return kDone;
}

}  // namespace tb::cli
