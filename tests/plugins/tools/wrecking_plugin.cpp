#include <unistd.h>

#include <csignal>
#include <tb/detector.hpp>

namespace {

class Wrecker final : public tb::Detector {
 public:
  explicit Wrecker(tb::Setup& setup)
      : how_(setup.choice("how", {"crash", "hang", "kill_parent"}, "What it does")),
        unless_(setup.text("unless", "", "A file that stops it")) {}

 private:
  void start() override {
    if (std::filesystem::exists(unless_)) return;
    if (how_ == "crash") std::raise(SIGKILL);
    if (how_ == "kill_parent") kill(getppid(), SIGKILL);
    pause();
  }

  std::string how_;
  std::string unless_;
};

}  // namespace

TB_PLUGIN(Wrecker, "wrecker", "Ends its run, or the study that started it")
