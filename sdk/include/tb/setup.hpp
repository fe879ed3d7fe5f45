#pragma once

#include <tb/abi/plugin.h>

#include <filesystem>
#include <functional>
#include <list>
#include <map>
#include <stdexcept>
#include <tb/axes.hpp>
#include <tb/message.hpp>

namespace tb {

/// Throw this when the user's file is at fault. Name the file, the place and the cause.
struct BadInput : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The values that a number may take, both ends included, and its unit.
struct Range {
  double minimum = -std::numeric_limits<double>::max();
  double maximum = std::numeric_limits<double>::max();
  const char* unit = "";
};
constexpr Range between(double low, double high, const char* unit = "") {
  return {low, high, unit};
}
constexpr Range at_least(double low, const char* unit = "") {
  return {.minimum = low, .unit = unit};
}
constexpr Range positive(const char* unit = "") {
  return at_least(std::numeric_limits<double>::min(), unit);
}
constexpr Range any(const char* unit = "") { return {.unit = unit}; }

using Names = std::vector<std::string>;

/// A parameter that names the channels to read.
struct Input {
  const char* key;  ///< Null if the user has no say.
  Names fallback = {"*"};
  const char* help = "Channels to read";
  std::uint32_t flags = 0;  ///< TB_READ_*
};

/// The callbacks of a subscription; see `tb_subscription`.
struct Reader {
  std::function<void(const Message&)> receive;
  std::function<void(const Channel&)> connect = {};
  std::function<void(const Message&, const tb_verdict&)> commit = {};
};

namespace detail {
/// One plugin's link to the kernel. It owns the callbacks that the kernel points to.
struct Link {
  struct Subscription {
    Link* link;
    Reader reader;
  };
  struct Timer {
    Link* link;
    std::function<void()> tick;
  };

  const tb_host* host = nullptr;
  const Message* message = nullptr;
  std::uint32_t replay = TB_REPLAY_ENDS;
  std::list<Subscription> subscriptions;
  std::list<Timer> timers;
};

/// Inside a `catch`: gives the kernel the cause, and returns the status that goes with it.
tb_status report_exception(const tb_host* host) noexcept;

template <class Function>
tb_status guarded(const tb_host* host, Function&& function) noexcept {
  try {
    function();
    return TB_OK;
  } catch (...) {
    return report_exception(host);
  }
}
}  // namespace detail

/// A channel that a plugin writes.
template <class M>
class Output {
 public:
  Output() = default;
  Output(const tb_host* host, const Channel* channel) : host_(host), channel_(channel) {}

  /// By default the message arrives now or, from a source, at its own time.
  void publish(const M& message, Time arrival_ns = kNever) const {
    const Message envelope{channel_, &message, arrival_ns};
    host_->publish(host_, &envelope);
  }
  [[nodiscard]] bool is_read() const { return channel_->readers > 0; }
  [[nodiscard]] const Channel& channel() const { return *channel_; }

 private:
  const tb_host* host_ = nullptr;
  const Channel* channel_ = nullptr;
};

/// What a plugin's constructor gets. Each call declares a parameter, an input or an output once;
/// validation and `truebearing plugins` come from these calls. A wrong value in the config is
/// noted and the default returned, so a constructor needs no error handling of its own.
/// A key such as `imu0.rate` is `rate` in the sub-table `imu0`.
/// It lives as long as the plugin, which may advertise more outputs as its inputs are connected.
class Setup {
 public:
  explicit Setup(detail::Link& link) : link_(&link) {}

  /// NAME in `[kind.NAME]`.
  [[nodiscard]] std::string name() const { return link_->host->instance; }
  [[nodiscard]] std::uint64_t seed() const { return link_->host->seed; }

  bool flag(const char* key, bool fallback, const char* help);
  int integer(const char* key, int fallback, Range range, const char* help);
  double number(const char* key, double fallback, Range range, const char* help);
  /// Given in seconds.
  Time duration(const char* key, double fallback_s, const char* help, double minimum_s = 0);
  /// A list of `length` numbers, or of any length for 0.
  std::vector<double> numbers(const char* key, const std::vector<double>& fallback, Range range,
                              const char* help, std::uint32_t length = 0);
  Triple triple(const char* key, const Triple& fallback, Range range, const char* help);
  std::string text(const char* key, const std::string& fallback, const char* help);
  /// One of `choices`; the first is the default.
  std::string choice(const char* key, const Names& choices, const char* help);
  Names texts(const char* key, const Names& fallback, const char* help, const Names& choices = {});
  Axes axes(const char* key, Axes fallback, const char* help);
  std::map<std::string, std::string> table(const char* key, const char* help);
  /// An input file or folder. Empty if it is not given.
  std::filesystem::path path(const char* key, const char* help, bool required = true);

  /// Notes a mistake that ranges cannot express. The run will not start.
  void refuse(const char* key, const std::string& cause);

  /// Calls `method` with each message of its type, from the channels that `input` names.
  template <class Self, class M>
  void subscribe(const Input& input, void (Self::*method)(const M&), Self* self) {
    subscribe(input, type_of<M>(),
              {[self, method](const Message& message) { (self->*method)(payload<M>(message)); }});
  }
  /// The same, by default from the estimator named `main`.
  template <class Self, class M>
  void subscribe(const char* key, void (Self::*method)(const M&), Self* self) {
    subscribe(Input{key, {"main.*"}}, method, self);
  }
  /// `type` may be null, to read any.
  void subscribe(const Input& input, const tb_type* type, Reader reader);

  /// `sensor` is the input channel to blame for what it carries.
  template <class M>
  Output<M> advertise(const std::string& name, const std::string& sensor = "",
                      std::uint32_t flags = 0, const tb_model* model = nullptr) {
    return {link_->host, &advertise(name, type_of<M>(), sensor, flags, model)};
  }
  const Channel& advertise(const std::string& name, const tb_type* type, const std::string& sensor,
                           std::uint32_t flags = 0, const tb_model* model = nullptr);

  void every(Time period_ns, std::function<void()> tick);

  [[nodiscard]] const tb_host* host() const { return link_->host; }

 private:
  tb_value declare(std::uint32_t type, const char* key, const char* help, tb_value fallback,
                   Range range = {}, tb_parameter more = {});

  detail::Link* link_;
};

}  // namespace tb
