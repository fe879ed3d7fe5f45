#pragma once

#include <tb/ring.hpp>

#include "contents.hpp"

namespace tb::log {

/// Follows a log's clock. When a stamp jumps, the samples after it vote: if they stay with the old
/// time, the stamp was wild and its sample is dropped. If they follow it, the log has a gap or,
/// after a jump back, another flight.
class ClockFollower {
 public:
  using Accept = std::function<void(Sample& sample, bool restarted)>;

  ClockFollower(Time window_ns, Accept accept);

  /// Whether a sample with this stamp needs no vote. If so, the clock moves on; if not, `hold` it.
  bool passes(Time arrival_ns) { return held_.empty() && follow(arrival_ns); }
  void hold(Sample sample);
  /// Decides on those still held, at the end of the log.
  void flush();

  [[nodiscard]] std::uint64_t wild() const { return wild_; }
  [[nodiscard]] Time first_wild_ns() const { return first_wild_ns_; }

 private:
  static constexpr Time kLatestNs = 5'000'000'000;

  bool follow(Time arrival_ns) {
    if (arrival_ns > now_ns_ + window_ns_ || arrival_ns < now_ns_ - window_ns_ - kLatestNs) {
      return false;
    }
    now_ns_ = std::max(now_ns_, arrival_ns);
    return true;
  }
  void decide(std::size_t voters_needed);
  [[nodiscard]] bool is_confirmed() const;

  Time window_ns_;
  Accept accept_;
  std::deque<Sample> held_;
  Time now_ns_ = kNever;
  std::uint64_t wild_ = 0;
  Time first_wild_ns_ = kNever;
};

/// Sorts samples by arrival, within a window of bounded time and size.
class Sorter {
 public:
  explicit Sorter(Time window_ns) : window_ns_(window_ns) {}

  /// Fill in the slot, then call `sort_in`.
  Sample& slot() { return samples_.extend(); }
  void sort_in(const Sample& slot) {
    bulk_bytes_ += slot.bulk.view().size;
    if (slot.arrival_ns < newest_ns_) return move_last_back();
    newest_ns_ = slot.arrival_ns;
  }

  /// The earliest sample, if nothing to come should be earlier; with `drain`, in any case.
  Sample* due(bool drain) {
    if (samples_.empty()) return nullptr;
    Sample& first = samples_.front();
    const bool is_full = samples_.size() > kMostSamples || bulk_bytes_ > kMostBulkBytes;
    return drain || is_full || first.arrival_ns <= newest_ns_ - window_ns_ ? &first : nullptr;
  }

  void pop() {
    if (Buffer& bulk = samples_.front().bulk; bulk.view().owner != nullptr) {
      bulk_bytes_ -= bulk.view().size;
      bulk = {};
    }
    samples_.pop_front();
  }

 private:
  static constexpr std::size_t kMostSamples = 16'384;
  static constexpr std::uint64_t kMostBulkBytes = 256U << 20U;

  void move_last_back();

  Time window_ns_;
  Ring<Sample> samples_;
  Time newest_ns_ = kNever;
  std::uint64_t bulk_bytes_ = 0;
};

}  // namespace tb::log
