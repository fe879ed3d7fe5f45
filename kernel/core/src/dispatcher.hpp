#pragma once

#include <deque>

#include "clock.hpp"
#include "wire.hpp"

namespace tb::kernel {

/// Runs the timeline. One step takes the earliest sample, held message or timer, and delivers all
/// that follows from it, depth first. Ties go to held messages, then to sources by name, then to
/// timers. Feedback from one step is delivered before the next.
class Dispatcher {
 public:
  /// A source's samples that wait for their turn, with times still on its own clock.
  struct Feed {
    Node* node;
    Clock* clock;
    Time latency_ns;
    bool carries_own_pulses = false;
    Ring<Packet> queue{};
    bool ended = false;
    double progress = 0;
    std::uint64_t sent = 0;
    Time first_ns = kNever;
    Time last_ns = kNever;

    [[nodiscard]] bool is_live() const { return std::isnan(progress); }
  };

  explicit Dispatcher(Engine& engine) : engine_(&engine) {}

  Feed& add_feed(Node& node, Clock& clock, Time latency_ns);
  /// Pulses on `wire` will steer `clock`.
  void add_sync(const Wire& wire, Clock& clock);
  void add_timer(Node& node, Time period_ns, tb_status (*tick)(void*), void* context);

  void run(const Progress& progress);

  /// Hands a message to the channel's interceptor number `stage`, or past the last to its readers.
  void send(const tb_message& message, std::size_t stage);

  [[nodiscard]] Time now_ns() const { return now_ns_; }

 private:
  struct Timer {
    Node* node;
    Time period_ns;
    tb_status (*tick)(void*);
    void* context;
    Time due_ns = kNever;
  };
  struct Held {
    Packet packet;
    std::size_t stage = 0;
    Subscription* subscription = nullptr;
  };

  void report_progress();
  void check_overlap();
  bool step();
  void settle();
  /// When the feed's next sample arrives, reading it if need be.
  Time next_arrival(Feed& feed);
  [[nodiscard]] Clock* clock_steered_by(const tb_channel* channel) const;
  void send_from(Feed& feed);
  /// Fires the earliest timer that is due before `limit_ns`, if there is one.
  bool fire_timer(Time limit_ns);
  void deliver(Subscription& subscription, const tb_message& message);
  void warn_of_drop(const tb_message& message, const char* cause);

  Engine* engine_;
  Progress progress_;
  Time now_ns_ = kNever;
  std::deque<Feed> feeds_;
  std::vector<std::pair<const tb_channel*, Clock*>> syncs_;
  std::vector<Timer> timers_;
  Time first_due_ns_ = kNever;
  int ticks_since_sample_ = 0;
  Ring<Held> held_;
  Ring<Held> feedback_;
  Held current_;
};

}  // namespace tb::kernel
