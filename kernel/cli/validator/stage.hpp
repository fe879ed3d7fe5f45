#pragma once

#include <span>

#include "tape.hpp"

namespace tb::validator {

/// The plugin is at fault.
struct Finding : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// The plugin has given up in good order.
struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The call that is under way. It is in shared memory, so that it outlasts a crash.
struct Doing {
  Text<160> call;
  Time time_ns = kNever;
};

/// What all checks of one plugin share.
struct Trial {
  const tb_entry* entry;
  const Tape* tape;
  kernel::Value settings;
  std::filesystem::path folder;
  Doing* doing;
};

/// A stand-in for the kernel, with one instance of the plugin on it. It plays the tape to the
/// plugin, and notes all that the plugin does.
class Stage {
 public:
  struct Declared {
    std::string key;
    std::string help;
    tb_parameter limits;  ///< Its pointers are no longer valid.
    std::vector<double> numbers;
    Names texts;
    Names choices;
    std::vector<const char*> pointers{};
  };
  /// One call: a message to a subscription, a tick of a timer, or else a `read`.
  struct Step {
    Time time_ns;
    std::size_t index;
    std::optional<Kept> message{};
  };
  struct Deed {
    std::size_t step;
    std::string what;
    std::size_t hash;
    bool operator==(const Deed&) const = default;
  };

  /// Only creates the plugin. `failure` says if that did not work.
  explicit Stage(const Trial& trial);
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage();

  /// Connects it, writes the script, and starts it. This and those below throw Finding or Refusal.
  void start();
  void play(std::size_t begin, std::size_t end);
  void finish();
  /// All three.
  void run();

  std::string save();
  void restore(const std::string& saved);
  void replay(std::uint32_t phase);
  [[nodiscard]] bool is_replayed() const;

  std::deque<Declared> declared;
  std::string failure;
  std::vector<Step> script;
  std::vector<Deed> deeds;
  std::vector<Kept> measurements;  ///< That it has published with a model.
  bool is_live = false;

 private:
  friend struct Host;
  struct Subscription {
    tb_subscription table;
    Names patterns;
  };
  struct Timer {
    Time period_ns;
    tb_status (*tick)(void*);
    void* context;
  };
  struct Own {
    Channel channel;
    std::string name;
    std::string sensor;
  };

  template <class Function, class... Arguments>
  tb_status call(std::string_view name, Function* function, Arguments... arguments);
  const Channel* add_channel(const Channel& wanted);
  [[nodiscard]] std::vector<const Channel*> channels_for(const Subscription& subscription) const;
  void connect(std::size_t index);
  void note(std::string what, std::string_view content);

  Trial trial_;
  tb_host host_;
  const tb_plugin* plugin_ = nullptr;
  std::deque<Subscription> subscriptions_;
  std::vector<Timer> timers_;
  std::deque<Own> channels_;
  std::map<std::uint64_t, tb_health> health_;
  std::vector<tb_fault> faults_;
  std::string breach_;  ///< Of a rule of the boundary.
  std::string answer_;
  Time now_ns_ = 0;
  std::size_t step_ = 0;
  std::uint32_t replay_ = TB_REPLAY_ENDS;
  bool running_ = false;
};

tb_host host_for(Stage& stage);

}  // namespace tb::validator
