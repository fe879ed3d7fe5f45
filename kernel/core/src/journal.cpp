#include "journal.hpp"

#include "engine.hpp"

namespace tb::kernel {
namespace {

// Saving costs about as much as one step, and a late message replays half of these on average.
// While none is late, checkpoints serve only rewinds, and may be far apart.
constexpr std::size_t kEntriesPerCheckpoint = 8;
constexpr std::size_t kEntriesPerIdleCheckpoint = 128;
constexpr std::size_t kEntriesUntilIdle = 4096;
// Many of the entries may cost nothing, as those of spare IMUs.
constexpr Time kLeastCheckpointSpacingNs = 25'000'000;
constexpr Time kArchiveSpacingNs = 500'000'000;
// A readmitted sample that is still five sigmas off on each row was rejected with good reason.
constexpr float kReadmissionNis = 25;
// A rewind that changes nothing for the other sensors moves their misfit by about this much.
constexpr double kMisfitShare = 1.25;
constexpr double kMisfitSlack = 50;

template <class Object>
void prefetch(const Object& object) {
  constexpr std::size_t kCacheLine = 64;
  for (std::size_t offset = 0; offset < sizeof object; offset += kCacheLine)
    __builtin_prefetch(reinterpret_cast<const char*>(&object) + offset, 1);
}

}  // namespace

tb_verdict sum_of(tb_verdict verdict, const tb_verdict& more) {
  verdict.rejected_axes |= std::isfinite(more.noise_scale) ? more.rejected_axes : kAllAxes;
  verdict.anchored_axes |= more.anchored_axes;
  verdict.noise_scale = std::max(verdict.noise_scale, more.noise_scale);
  if (more.size < sizeof(tb_verdict)) return verdict;
  verdict.reset_axes |= more.reset_axes;
  if (more.max_nis > 0 && (verdict.max_nis == 0 || more.max_nis < verdict.max_nis))
    verdict.max_nis = more.max_nis;
  return verdict;
}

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
  entry.verdict = node_->engine->standing_verdicts[static_cast<std::size_t>(
      std::countr_zero(message.channel->sensor_bit))];
  entry.misfit = {};
  entry.packet.assign(message);
  holds_buffers_ |= !wire_of(message).buffer_offsets.empty();
  const Position position = sort_in_last();
  // The slots were last touched a whole history ago, and have long left the cache.
  prefetch(entries_[entries_.size() + 1]);

  if (position < applied_) {
    idle_from_ = applied_ + kEntriesUntilIdle;
    replay_late(position < replayed_ ? restore_before(position) : replayed_, position);
    apply_first_time(position);
    ++applied_;
    if (!defers_) replay_late(replayed_, applied_);
  }
  while (applied_ < end() && (lag_ns_ == 0 || at(applied_).time_ns <= newest_ns_ - lag_ns_)) {
    replay_late(replayed_, applied_);
    apply_first_time(applied_++);
  }
  forget();
  return true;
}

Journal::Position Journal::sort_in_last() {
  const auto key = [this](Position it) { return std::pair(at(it).time_ns, at(it).rank); };
  Position position = end() - 1;
  const auto own = key(position);
  if (position == first_ || own >= key(position - 1)) return position;
  Entry late = std::move(at(position));
  for (; position > first_ && own < key(position - 1); --position)
    at(position) = std::move(at(position - 1));
  at(position) = std::move(late);
  return position;
}

std::optional<Journal::Rewound> Journal::rewind(const tb_rewind& wanted) {
  replay_late(replayed_, applied_);
  const Time from_ns = std::max(wanted.from_ns, barrier_ns_ + 1);
  bool concerned = false;
  undo_.clear();
  for (Position position = end(); position > first_ && at(position - 1).time_ns >= from_ns;) {
    Entry& entry = at(--position);
    const std::uint64_t sensor = entry.packet.message().channel->sensor_bit;
    tb_verdict verdict = entry.verdict;
    if (entry.subscription->commit == nullptr) continue;
    if ((sensor & wanted.sensors) != 0) {
      concerned = true;
      verdict = sum_of(verdict, *wanted.verdict);
      verdict.anchored_axes &= ~wanted.verdict->rejected_axes;
      verdict.reset_axes &= ~wanted.verdict->rejected_axes;
    } else if ((sensor & wanted.excluded) != 0) {
      verdict.rejected_axes = kAllAxes;
    } else if ((sensor & wanted.readmitted) != 0 &&
               (verdict.rejected_axes != 0 || verdict.noise_scale > 1)) {
      verdict = {sizeof(tb_verdict), 0, verdict.anchored_axes, 1, verdict.reset_axes,
                 kReadmissionNis};
    } else {
      continue;
    }
    undo_.emplace_back(position, std::exchange(entry.verdict, verdict));
  }
  if (undo_.empty() || undo_.back().first >= applied_) return {};

  const Position earliest = undo_.back().first;
  Rewound result{true, std::max(from_ns, first_ > 0 ? at(first_).time_ns : kNever),
                 from_ns > wanted.from_ns && barrier_ns_ >= at(first_).time_ns};
  const double before = misfit_since(earliest, wanted);
  const auto replay_anew = [&] {
    for (Position position = restore_before(earliest); position < applied_;) apply(position++);
  };
  // Tell it before it is restored, so that it can measure the step.
  node_->set_replay(TB_REPLAY_REWIND);
  replay_anew();
  if (wanted.on_trial != 0 &&
      !(misfit_since(earliest, wanted) <= (kMisfitShare * before) + kMisfitSlack)) {
    for (const auto& [position, verdict] : undo_) at(position).verdict = verdict;
    replay_anew();
    result.kept = false;
  }
  node_->set_replay(TB_REPLAY_ENDS);
  forget();
  return concerned ? std::optional(result) : std::nullopt;
}

/// Of the measurements that the rewind leaves in.
double Journal::misfit_since(Position position, const tb_rewind& wanted) {
  double sum = 0;
  for (; position < applied_; ++position) {
    const std::uint64_t sensor = at(position).packet.message().channel->sensor_bit;
    const auto [nis, axes] = at(position).misfit;
    const bool rejected =
        (sensor & wanted.sensors) != 0 && (axes & wanted.verdict->rejected_axes) != 0;
    if (!rejected && (sensor & wanted.excluded) == 0) sum += nis;
  }
  return sum;
}

void Journal::apply(Position position) {
  Entry& entry = at(current_ = position);
  replayed_ = position + 1;
  const Subscription& subscription = *entry.subscription;
  const tb_message message = entry.packet.message();
  node_->call(subscription.receive, subscription.context, &message);
  node_->call(subscription.commit, subscription.context, &message, &entry.verdict);
  const std::size_t spacing =
      position < idle_from_ ? kEntriesPerCheckpoint : kEntriesPerIdleCheckpoint;
  if (position + 1 >= recent_.back().position + spacing &&
      entry.time_ns - recent_.back().time_ns >= kLeastCheckpointSpacingNs)
    save(position + 1, entry.time_ns);
}

void Journal::apply_first_time(Position position) {
  tb_verdict* outer = std::exchange(node_->engine->open_verdict, &at(position).verdict);
  apply(position);
  node_->engine->open_verdict = outer;
}

void Journal::replay_late(Position from, Position to) {
  if (from == to) return;
  node_->set_replay(TB_REPLAY_LATE);
  while (from < to) apply(from++);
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
  Checkpoint& checkpoint = recent_.extend();
  checkpoint.position = position;
  checkpoint.time_ns = time_ns;
  node_->save(checkpoint.bytes);
}

Journal::Position Journal::restore_before(Position position) {
  while (!recent_.empty() && recent_.back().position > position) recent_.pop_back();
  if (recent_.empty()) {
    while (archive_.back().position > position) archive_.pop_back();
    recent_.push_back(archive_.back());
    archive_.pop_back();
  }
  node_->restore(recent_.back().bytes);
  return recent_.back().position;
}

void Journal::forget() {
  while (archive_.size() > 1 && archive_[1].time_ns < newest_ns_ - limits_.history_ns) {
    archive_.pop_front();
  }
  for (const Position oldest = (archive_.empty() ? recent_ : archive_).front().position;
       first_ < oldest; ++first_) {
    if (holds_buffers_) entries_.front().packet.release_buffers();
    entries_.pop_front();
  }
}

}  // namespace tb::kernel
