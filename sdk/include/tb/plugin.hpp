#pragma once

#include <memory>
#include <tb/archive.hpp>
#include <tb/guard.hpp>
#include <tb/setup.hpp>

namespace tb {

/// The base of every plugin; derive from that of its kind, such as `tb::Detector`. The constructor
/// takes a `tb::Setup&` and declares what the plugin needs. Any member may throw: the run then
/// stops, names the plugin and the cause, and keeps what was computed.
class Plugin {
 public:
  Plugin();
  Plugin(const Plugin&) = delete;
  Plugin& operator=(const Plugin&) = delete;
  virtual ~Plugin() = default;

  /// The config is sound and every channel is connected.
  virtual void start() {}
  /// The input has ended, or another plugin has failed.
  virtual void finish() {}
  /// Lists the members that depend on past messages, so that the kernel can go back in time.
  virtual void state(Archive& /*archive*/) {}
  /// Brackets a replay; `phase` is one of TB_REPLAY_*.
  virtual void on_replay(std::uint32_t /*phase*/) {}

 protected:
  [[nodiscard]] const tb_host* host() const { return link_->host; }
  [[nodiscard]] Time now() const { return host()->now_ns(host()); }
  [[nodiscard]] bool replaying() const { return link_->replay != TB_REPLAY_ENDS; }
  /// Where the message being handled came from.
  [[nodiscard]] const Channel& channel() const { return *link_->message->channel; }
  [[nodiscard]] const tb_health& health(std::uint64_t sensor_bit) const {
    return *host()->health(host(), sensor_bit);
  }
  [[nodiscard]] const tb_health& health(const Channel& channel) const {
    return health(channel.sensor_bit);
  }
  /// The records of which `health` is a summary.
  [[nodiscard]] FaultRecords faults() const {
    std::uint32_t count = 0;
    const tb_fault* first = guard().faults(host(), &count);
    return {first, count};
  }
  [[nodiscard]] const tb_guard& guard() const { return *guard_; }
  /// Joined by `|`.
  [[nodiscard]] std::string names_of(std::uint64_t sensors) const {
    return host()->sensor_names(host(), sensors);
  }

  void inform(const std::string& text) const { host()->log(host(), TB_LOG_INFO, text.c_str()); }
  void warn(const std::string& text) const { host()->log(host(), TB_LOG_WARNING, text.c_str()); }
  /// Sets `group`.`key` in summary.json.
  void summarise(const char* group, const std::string& key, double value) const {
    host()->summarise(host(), group, key.c_str(), value);
  }

 private:
  detail::Link* link_;
  const tb_guard* guard_;
};

/// State that a plugin keeps for each channel it reads: `windows_[channel()]`.
template <class State>
class PerChannel {
 public:
  State& operator[](const Channel& channel) {
    if (channel.index >= states_.size()) states_.resize(channel.index + 1);
    return states_[channel.index];
  }
  void state(Archive& archive) { archive(states_); }

 private:
  std::vector<State> states_;
};

using Factory = std::function<std::unique_ptr<Plugin>(Setup&)>;

namespace detail {
tb_status create(const tb_host* host, const Factory& factory, const tb_plugin** plugin) noexcept;

template <class Class>
tb_entry entry_of(const char* name, const char* description, const char* version) {
  tb_entry entry{TB_ABI_MAJOR, TB_ABI_MINOR, sizeof(tb_entry), Class::kKind, name,
                 description,  version,      nullptr,          nullptr,      nullptr};
  entry.create = [](const tb_host* host, const tb_plugin** plugin) {
    return create(host, [](Setup& setup) { return std::make_unique<Class>(setup); }, plugin);
  };
  if constexpr (requires { Class::recognise(std::filesystem::path()); }) {
    entry.recognise = [](const char* path) noexcept -> std::uint32_t {
      try {
        return Class::recognise(path);
      } catch (...) {
        return TB_FORMAT_NO;
      }
    };
  }
  return entry;
}
}  // namespace detail

}  // namespace tb

#ifndef TB_PLUGIN_VERSION
#define TB_PLUGIN_VERSION "0"
#endif

/// Makes `Class` the plugin of this library. Use it once, outside any namespace.
#define TB_PLUGIN(Class, name, description)                                                \
  extern "C" __attribute__((visibility("default"))) const tb_entry* truebearing_plugin() { \
    static const tb_entry kEntry =                                                         \
        tb::detail::entry_of<Class>(name, description, TB_PLUGIN_VERSION);                 \
    return &kEntry;                                                                        \
  }
