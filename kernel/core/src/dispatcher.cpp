#include "dispatcher.hpp"

#include <fmt/format.h>

#include "engine.hpp"

namespace tb::kernel {
namespace {

constexpr Time kNoMore = std::numeric_limits<Time>::max();
constexpr std::uint64_t kStepsPerProgress = 256;
// A gap of years, as between two clocks, must not take years to tick through.
constexpr int kMostTicksInAGap = 100'000;

}  // namespace

Dispatcher::Feed& Dispatcher::add_feed(Node& node, Clock& clock, Time latency_ns) {
  return feeds_.emplace_back(Feed{&node, &clock, latency_ns});
}

void Dispatcher::add_sync(const Wire& wire, Clock& clock) {
  syncs_.emplace_back(&wire, &clock);
  for (Feed& feed : feeds_) feed.carries_own_pulses |= feed.node == wire.publisher;
}

void Dispatcher::add_timer(Node& node, Time period_ns, tb_status (*tick)(void*), void* context) {
  timers_.push_back({&node, period_ns, tick, context});
}

void Dispatcher::run(const Progress& progress) {
  Outcome& outcome = engine_->outcome;
  progress_ = progress;
  if (outcome.status == Outcome::Status::kOk) report_progress();
  for (std::uint64_t steps = 1; outcome.status == Outcome::Status::kOk && step(); ++steps) {
    if (steps % kStepsPerProgress == 0) report_progress();
  }
  outcome.last_ns = now_ns_;
  for (const Feed& feed : feeds_) {
    if (feed.clock->is_known() || outcome.status != Outcome::Status::kOk) continue;
    engine_->causes.emplace_back("its clock got no sync pulse, so none of its samples was used");
    feed.node->fail(TB_BAD_INPUT);
  }
  if (outcome.status == Outcome::Status::kOk) check_overlap();
}

/// A file that shares no moment with the busiest one is on another clock, and was of no use.
void Dispatcher::check_overlap() {
  std::vector<const Feed*> files;
  for (const Feed& it : feeds_) {
    if (it.last_ns > it.first_ns && !it.carries_own_pulses && !it.node->parameters.paths().empty())
      files.push_back(&it);
  }
  for (const Feed* it : files) {
    const Feed& main = **std::ranges::max_element(files, {}, &Feed::sent);
    if (it->first_ns <= main.last_ns && main.first_ns <= it->last_ns) continue;
    const auto span = [](const Feed& of) {
      return fmt::format("{} ({:.3f} to {:.3f} s)", of.node->parameters.paths()[0].string(),
                         to_seconds(of.first_ns), to_seconds(of.last_ns));
    };
    engine_->causes.push_back(fmt::format(
        "the times of {} and {} do not overlap; check their units, or set clock.{}.offset",
        span(*it), span(main), it->node->name));
    return it->node->fail(TB_BAD_INPUT);
  }
}

/// A live source has no end but this one, so its run is whole and not interrupted.
void Dispatcher::report_progress() {
  double done = 0;
  for (const Feed& feed : feeds_) done += feed.ended && !feed.is_live() ? 1 : feed.progress;
  if (!progress_ || progress_(done / static_cast<double>(feeds_.size()))) return;
  if (!std::isnan(done)) engine_->outcome.status = Outcome::Status::kInterrupted;
  for (Feed& feed : feeds_) feed.ended = true;
}

bool Dispatcher::step() {
  // Before any source reads on, so that a simulator has the latest commands.
  if (engine_->rewinder.is_due() || !feedback_.empty()) settle();

  Feed* next = nullptr;
  Time arrival_ns = held_.empty() ? kNoMore : held_.front().packet.arrival_ns;
  for (Feed& feed : feeds_) {
    if (const Time its_ns = next_arrival(feed); its_ns < arrival_ns) {
      arrival_ns = its_ns;
      next = &feed;
    }
  }
  if (arrival_ns == kNoMore) return false;
  if (now_ns_ == kNever) {
    engine_->outcome.first_ns = arrival_ns;
    for (Timer& timer : timers_) timer.due_ns = arrival_ns + timer.period_ns;
  }
  if (first_due_ns_ < arrival_ns && fire_timer(arrival_ns)) return true;

  now_ns_ = std::max(now_ns_, arrival_ns);
  ticks_since_sample_ = 0;
  if (next != nullptr) {
    send_from(*next);
  } else {
    std::swap(current_, held_.front());
    held_.pop_front();
    send(current_.packet.message(), current_.stage);
  }
  return true;
}

void Dispatcher::settle() {
  engine_->rewinder.carry_out();
  // Only what is here now: feedback that this causes waits for the step after.
  for (std::size_t count = feedback_.size(); count > 0; --count) {
    std::swap(current_, feedback_.front());
    feedback_.pop_front();
    deliver(*current_.subscription, current_.packet.message());
  }
}

Time Dispatcher::next_arrival(Feed& feed) {
  while (true) {
    while (feed.queue.empty()) {
      if (feed.ended) return kNoMore;
      const tb_plugin& plugin = *feed.node->plugin;
      feed.ended = feed.node->call(plugin.read, plugin.self, &feed.progress) != TB_OK;
      if (feed.is_live()) report_progress();
    }
    Packet& packet = feed.queue.front();
    const tb_message message = packet.message();
    if (!syncs_.empty() && clock_steered_by(message.channel) != nullptr) {
      return payload<SyncPulse>(message).reference_ns + feed.latency_ns;
    }
    if (feed.clock->is_known()) return feed.clock->to_timeline(packet.arrival_ns) + feed.latency_ns;
    if (!feed.carries_own_pulses) return kNoMore;
    ++wire_of(message).counts.unsynchronised;
    warn_of_drop(message, "comes before the first sync pulse of its clock");
    feed.queue.pop_front();
  }
}

Clock* Dispatcher::clock_steered_by(const tb_channel* channel) const {
  for (const auto& [pulses, clock] : syncs_) {
    if (pulses == channel) return clock;
  }
  return nullptr;
}

void Dispatcher::send_from(Feed& feed) {
  Packet& packet = feed.queue.front();
  packet.arrival_ns = feed.last_ns = now_ns_;
  if (feed.sent++ == 0) feed.first_ns = now_ns_;
  const tb_message message = packet.message();
  if (Clock* steered = clock_steered_by(message.channel)) {
    steered->observe(payload<SyncPulse>(message));
  } else {
    packet.time_ns() = feed.clock->to_timeline(packet.time_ns());
  }
  send(message, 0);
  packet.release_buffers();
  feed.queue.pop_front();
}

bool Dispatcher::fire_timer(Time limit_ns) {
  const auto timer = std::ranges::min_element(timers_, {}, &Timer::due_ns);
  first_due_ns_ = timer == timers_.end() ? kNoMore : timer->due_ns;
  if (first_due_ns_ >= limit_ns) return false;
  now_ns_ = timer->due_ns;
  timer->due_ns = ++ticks_since_sample_ < kMostTicksInAGap ? now_ns_ + timer->period_ns : limit_ns;
  timer->node->call(timer->tick, timer->context);
  return true;
}

void Dispatcher::send(const tb_message& message, std::size_t stage) {
  if (message.arrival_ns > now_ns_) {
    Held& held = held_.extend();
    held.packet.assign(message);
    held.stage = stage;
    held_.sort_in_last(
        [](const Held& a, const Held& b) { return a.packet.arrival_ns < b.packet.arrival_ns; });
    return;
  }
  const tb_message arrived{message.channel, message.data, now_ns_};
  Wire& wire = wire_of(message);
  if (stage < wire.interceptors.size()) {
    deliver(*wire.interceptors[stage], arrived);
    return;
  }
  if (const char* cause = wire.is_raw ? wire.screen(message.data) : nullptr) {
    warn_of_drop(message, cause);
    return;
  }
  ++wire.counts.delivered;
  for (Subscription* subscription : wire.subscribers) {
    if ((subscription->flags & TB_READ_FEEDBACK) == 0) {
      deliver(*subscription, arrived);
      continue;
    }
    Held& held = feedback_.extend();
    held.packet.assign(arrived);
    held.subscription = subscription;
  }
}

void Dispatcher::deliver(Subscription& subscription, const tb_message& message) {
  Node& node = *subscription.node;
  if ((subscription.flags & TB_READ_ORDERED) == 0) {
    node.call(subscription.receive, subscription.context, &message);
  } else if (!node.journal->deliver(subscription, message)) {
    ++wire_of(message).counts.too_late;
    warn_of_drop(message, "came later than run.max_delay allows");
  }
}

void Dispatcher::warn_of_drop(const tb_message& message, const char* cause) {
  Wire& wire = wire_of(message);
  if (std::exchange(wire.warned, true)) return;
  std::string time;
  append_seconds(time, time_of(message));
  const auto& paths = wire.publisher->parameters.paths();
  engine_->warn(
      fmt::format("{}{}: dropped the sample at {} s, which {}; summary.json counts any more",
                  wire.name, paths.empty() ? "" : " (" + paths[0].string() + ")", time, cause));
}

}  // namespace tb::kernel
