#include "timeline.hpp"

namespace tb::log {
namespace {

constexpr std::size_t kVoters = 16;
constexpr Time kLongestLastGapNs = 60'000'000'000;
constexpr std::size_t kMostHeld = 4 * kVoters;

/// Reports come in bursts with one stamp, often a guessed one, and must not outvote the sensors.
bool has_a_vote(const Sample& sample) {
  const Role& role = sample.stream->role;
  return !role.is_status && role.family != Role::kVerdicts;
}

}  // namespace

ClockFollower::ClockFollower(Time window_ns, Accept accept)
    : window_ns_(window_ns), accept_(std::move(accept)) {}

void ClockFollower::hold(Sample sample) {
  held_.push_back(std::move(sample));
  decide(kVoters);
}

void ClockFollower::flush() { decide(0); }

void ClockFollower::decide(std::size_t voters_needed) {
  for (; !held_.empty(); held_.pop_front()) {
    Sample& sample = held_.front();
    if (follow(sample.arrival_ns)) {
      accept_(sample, false);
    } else if (held_.size() < kMostHeld && voters_needed > 0 &&
               std::cmp_less(std::count_if(held_.begin() + 1, held_.end(), has_a_vote),
                             voters_needed)) {
      return;
    } else if (is_confirmed()) {
      const bool restarted = sample.arrival_ns < now_ns_;
      now_ns_ = sample.arrival_ns;
      accept_(sample, restarted);
    } else if (has_a_vote(sample) && wild_++ == 0) {
      first_wild_ns_ = sample.arrival_ns;
    }
  }
}

bool ClockFollower::is_confirmed() const {
  const Time stamp_ns = held_.front().arrival_ns;
  std::vector<Time> votes;
  const bool has_voters = std::any_of(held_.begin() + 1, held_.end(), has_a_vote);
  for (std::size_t i = 1; i < held_.size(); ++i) {
    if (!has_voters || has_a_vote(held_[i])) votes.push_back(held_[i].arrival_ns);
  }
  if (votes.empty()) {
    return now_ns_ == kNever || (stamp_ns > now_ns_ && stamp_ns - now_ns_ < kLongestLastGapNs);
  }
  std::ranges::sort(votes);
  const Time median_ns = votes[votes.size() / 2];
  if (now_ns_ != kNever) return std::abs(median_ns - stamp_ns) < std::abs(median_ns - now_ns_);
  // The first stamp has no clock to leave, so it must fit the pace of those after it.
  const Time spread_ns = votes[votes.size() * 3 / 4] - votes[votes.size() / 4];
  return votes.size() < 4 || (std::abs(median_ns - stamp_ns) - window_ns_) / 16 <= spread_ns;
}

void Sorter::move_last_back() {
  samples_.sort_in_last([](const auto& a, const auto& b) { return a.arrival_ns < b.arrival_ns; });
}

}  // namespace tb::log
