#include "journal.hpp"

#include "engine.hpp"

namespace tb::kernel {
namespace {

// Saving costs about as much as one step, and a late message replays half of these on average.
// While none is late, checkpoints serve only rewinds, and may be far apart.
constexpr std::size_t kEntriesPerCheckpoint = 8;
constexpr std::size_t kEntriesPerIdleCheckpoint = 128;
constexpr std::size_t kEntriesUntilIdle = 4096;
constexpr Time kArchiveSpacingNs = 500'000'000;
constexpr tb_verdict kFuse{sizeof(tb_verdict), 0, 0, 1};

}  // namespace

bool Journal::deliver(Subscription& subscription, const tb_message& message) {
  const Time time_ns = time_of(message);
  if (recent_.empty()) save(0, kNever);
  if (time_ns < newest_ns_ - limits_.max_delay_ns) return false;
  // A stamp from the future must not make all other input look late.
  newest_ns_ = std::max(newest_ns_, std::min(time_ns, message.arrival_ns));

  Entry& entry = entries_.extend();
  entry.time_ns = time_ns;
  entry.subscription = &subscription;
  entry.rank = (std::uint64_t{subscription.index} << 32U) | message.channel->index;
  entry.verdict = kFuse;
  entry.packet.assign(message);
  const Position position = first_ + entries_.sort_in_last([](const Entry& a, const Entry& b) {
    return std::tie(a.time_ns, a.rank) < std::tie(b.time_ns, b.rank);
  });

  if (position < applied_) {
    idle_from_ = applied_ + kEntriesUntilIdle;
    replay(restore_before(position), position, TB_REPLAY_LATE);
    apply_first_time(position);
    replay(position + 1, ++applied_, TB_REPLAY_LATE);
  }
  while (applied_ < end() && (lag_ns_ == 0 || at(applied_).time_ns <= newest_ns_ - lag_ns_)) {
    apply_first_time(applied_++);
  }
  forget();
  return true;
}

void Journal::rewind(Time from_ns, std::uint64_t sensors, std::uint32_t axes) {
  Position earliest = end();
  for (Position position = end(); position > first_ && at(position - 1).time_ns >= from_ns;) {
    Entry& entry = at(--position);
    if (entry.subscription->commit == nullptr ||
        (entry.packet.message().channel->sensor_bit & sensors) == 0) {
      continue;
    }
    entry.verdict.rejected_axes |= axes;
    entry.verdict.anchored_axes &= ~axes;
    earliest = position;
  }
  if (earliest >= applied_) return;
  // Tell it before it is restored, so that it can measure the step.
  node_->set_replay(TB_REPLAY_REWIND);
  replay(restore_before(earliest), applied_, TB_REPLAY_REWIND);
  forget();
}

void Journal::apply(Position position) {
  Entry& entry = at(position);
  const Subscription& subscription = *entry.subscription;
  const tb_message message = entry.packet.message();
  node_->call(subscription.receive, subscription.context, &message);
  node_->call(subscription.commit, subscription.context, &message, &entry.verdict);
  const std::size_t spacing =
      position < idle_from_ ? kEntriesPerCheckpoint : kEntriesPerIdleCheckpoint;
  if (position + 1 >= recent_.back().position + spacing) save(position + 1, entry.time_ns);
}

void Journal::apply_first_time(Position position) {
  tb_verdict* outer = std::exchange(node_->engine->open_verdict, &at(position).verdict);
  apply(position);
  node_->engine->open_verdict = outer;
}

void Journal::replay(Position from, Position to, std::uint32_t phase) {
  if (from == to) return;
  node_->set_replay(phase);
  for (Position position = from; position < to; ++position) apply(position);
  node_->set_replay(TB_REPLAY_ENDS);
}

void Journal::save(Position position, Time time_ns) {
  while (recent_.size() > 1 && recent_[1].time_ns < newest_ns_ - limits_.max_delay_ns) {
    if (archive_.empty() ||
        recent_.front().time_ns - archive_.back().time_ns >= kArchiveSpacingNs) {
      archive_.extend() = recent_.front();
    }
    recent_.pop_front();
  }
  const void* bytes = nullptr;
  std::size_t count = 0;
  node_->call(node_->plugin->save, node_->plugin->self, &bytes, &count);
  Checkpoint& checkpoint = recent_.extend();
  checkpoint.position = position;
  checkpoint.time_ns = time_ns;
  const auto* first = static_cast<const std::byte*>(bytes);
  checkpoint.bytes.assign(first, first + count);
}

Journal::Position Journal::restore_before(Position position) {
  while (!recent_.empty() && recent_.back().position > position) recent_.pop_back();
  if (recent_.empty()) {
    while (archive_.back().position > position) archive_.pop_back();
    recent_.push_back(archive_.back());
    archive_.pop_back();
  }
  const Checkpoint& checkpoint = recent_.back();
  node_->call(node_->plugin->restore, node_->plugin->self,
              static_cast<const void*>(checkpoint.bytes.data()), checkpoint.bytes.size());
  return checkpoint.position;
}

void Journal::forget() {
  while (archive_.size() > 1 && archive_[1].time_ns < newest_ns_ - limits_.history_ns) {
    archive_.pop_front();
  }
  for (const Position oldest = (archive_.empty() ? recent_ : archive_).front().position;
       first_ < oldest; ++first_) {
    entries_.front().packet.release_buffers();
    entries_.pop_front();
  }
}

}  // namespace tb::kernel
