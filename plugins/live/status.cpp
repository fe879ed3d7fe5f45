#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <tb/bus.hpp>
#include <tb/sink.hpp>

#include "messages.hpp"

namespace {

/// Rewrites one line of a terminal. Anywhere else, it adds a line when a sensor's health changes.
class Status final : public tb::Sink {
 public:
  explicit Status(tb::Setup& setup) {
    setup.subscribe({"sensors",
                     {"imu?", "gnss?", "baro?", "mag?", "range?", "flow?", "cam?", "vio", "link"},
                     "Those to show",
                     TB_READ_OPTIONAL},
                    nullptr,
                    {.receive = [this](const tb::Message& it) { hear(it); },
                     .connect = [this](const tb::Channel& it) { sensors_.push_back(&it); }});
    setup.every(setup.duration("period", 0.5, "Between updates", 0.05), [this] { show(); });
  }

 private:
  void hear(const tb::Message& message) {
    heard_ |= channel().sensor_bit;
    if (tb::carries<tb::live::LinkStatus>(channel()))
      link_ = tb::payload<tb::live::LinkStatus>(message);
  }

  [[nodiscard]] const char* word_for(const tb::Channel& sensor) const {
    if ((heard_ & sensor.sensor_bit) == 0) return "silent";
    const std::uint32_t state = health(sensor).state;
    return state == TB_HEALTHY ? "ok" : tb::kHealthNames.at(state);
  }

  void show() {
    std::string words;
    for (const tb::Channel* it : sensors_) words += fmt::format(" {}:{}", it->name, word_for(*it));
    if (!on_terminal_ && std::exchange(shown_, words) == words) return;
    const std::string line =
        fmt::format("{:.0f} s{} | lost {} dropped {}", tb::to_seconds(now()), words, link_.lost,
                    link_.overflowed + link_.unsent + link_.mistimed);
    // Unchecked, since the recording must outlive the terminal.
    if (!on_terminal_) return void(std::fprintf(stderr, "%s\n", line.c_str()));
    winsize size{};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    std::fprintf(stderr, "\r\033[K%.*s", size.ws_col > 0 ? size.ws_col - 1 : 200, line.c_str());
  }

  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::vector<const tb::Channel*> sensors_;
  std::uint64_t heard_ = 0;
  tb::live::LinkStatus link_;
  std::string shown_;
};

}  // namespace

TB_PLUGIN(Status, "status", "Shows each sensor's health and the link's drops on one line")
