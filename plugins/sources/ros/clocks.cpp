#include <fmt/format.h>

#include "lags.hpp"

namespace tb::ros {
namespace {

constexpr Time kLatestNs = 4'300'000'000'000'000'000;  // past 32 bits of seconds
constexpr std::size_t kMostMarks = 4096;
/// Of a topic's clock against the recorder's.
Ns rate_of(const std::vector<Mark>& marks) {
  const std::size_t stride = std::clamp<std::size_t>(marks.size() / 2, 1, kWindow);
  std::vector<Ns> rates;
  for (std::size_t i = stride; i < marks.size(); ++i) {
    const Time span_ns = marks[i].arrival.recorded_ns - marks[i - stride].arrival.recorded_ns;
    const Time stamped_ns = marks[i].stamp_ns - marks[i - stride].stamp_ns;
    if (span_ns > 0 && stamped_ns > 0) rates.push_back(static_cast<Ns>(stamped_ns) / span_ns);
  }
  const Ns rate = rates.empty() ? 1 : quantile(rates, 0.5);
  return std::abs(rate - 1) < 0.02 ? 1 : rate;
}

}  // namespace

void Track::note(Time stamp_ns, const Arrival& arrival) {
  const Time period_ns = stamp_ns - std::exchange(last_stamp_ns, stamp_ns);
  auto sorted = periods_ns;
  std::ranges::sort(sorted);
  Time leap_ns = count > periods_ns.size() ? period_ns - sorted[1] : 0;
  if (std::abs(leap_ns) < kSmallestStepNs) leap_ns = 0;
  periods_ns[count++ % periods_ns.size()] = period_ns;
  if (leap_ns == 0 && !marks.empty() && std::abs(stamp_ns - marks.back().stamp_ns) < spacing_ns)
    return;
  marks.push_back({arrival, stamp_ns, leap_ns, count});
  if (marks.size() < kMostMarks) return;
  const bool keeps_leaps = std::cmp_less(std::ranges::count_if(marks, leaps), kMostMarks / 4);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < marks.size(); ++i) {
    if (i % 2 == 0 || (keeps_leaps && leaps(marks[i]))) marks[kept++] = marks[i];
  }
  marks.resize(kept);
  spacing_ns = std::min(2 * spacing_ns, kLatestNs / 2);
}

Ns Track::shift_at(std::uint64_t ordinal) const {
  return std::prev(std::ranges::upper_bound(pieces, ordinal, {}, &Piece::first_ordinal))->shift_ns;
}

Track& Clocks::track(const std::string& topic, bool is_imu, bool is_on_request) {
  return tracks_.try_emplace(topic, Track{topic, is_imu, is_on_request}).first->second;
}

Time Clocks::time_of(Track& track, Time stamp_ns, const Arrival& arrival) {
  if (arrival.recorded_ns < 0 || arrival.recorded_ns > kLatestNs || stamp_ns > kLatestNs)
    return kNever;
  if (!is_fitted_) track.lacks_stamps |= stamp_ns <= 0;
  if (!is_fitted_ && stamp_ns > 0) track.note(stamp_ns, arrival);
  if (stamp_ns > 0 && !track.goes_by_arrival && track.pieces.size() == 1 &&
      track.pieces[0].shift_ns == 0)
    return stamp_ns;
  Ns time_ns = arrival.recorded_ns;
  if (stamp_ns > 0 && !track.goes_by_arrival) {
    time_ns = stamp_ns + track.shift_at(arrival.ordinal);
  } else if (main_ != nullptr) {
    time_ns = steady_lag_ns_ ? time_ns - *steady_lag_ns_ : reading_at(arrival).first;
  }
  return time_ns < 0 || time_ns > kLatestNs ? kNever : std::llround(time_ns);
}

std::pair<Ns, bool> Clocks::reading_at(const Arrival& arrival) const {
  const std::vector<Mark>& marks = main_->marks;
  const auto since = [&](const Mark& it) { return arrival.recorded_ns - it.arrival.recorded_ns; };
  // By place in the bag, since the recorder's clock may step too.
  auto near = std::ranges::lower_bound(marks, arrival.ordinal, {},
                                       [](const Mark& it) { return it.arrival.ordinal; });
  if (near == marks.end() ||
      (near != marks.begin() && std::abs(since(near[-1])) <= std::abs(since(*near)))) {
    --near;
  }
  const Ns since_ns = rate_ * since(*near);
  return {near->stamp_ns + main_->shift_at(near->arrival.ordinal) + since_ns,
          std::abs(since_ns) < kSecondNs + main_->spacing_ns};
}

std::vector<Ns> Clocks::lags_of(const Track& track) const {
  std::vector<Ns> lags_ns;
  lags_ns.reserve(track.marks.size());
  for (const Mark& mark : track.marks) {
    const Ns reading_ns =
        &track == main_ ? rate_ * mark.arrival.recorded_ns : reading_at(mark.arrival).first;
    lags_ns.push_back(reading_ns - mark.stamp_ns);
  }
  return lags_ns;
}

Ns Clocks::align(Track& track, log::Contents& contents) const {
  std::vector<Ns> lags_ns;
  std::vector<Ns> extrapolated_ns;
  for (const Mark& mark : track.marks) {
    const auto [reading_ns, is_near] = reading_at(mark.arrival);
    (is_near ? lags_ns : extrapolated_ns)
        .push_back(reading_ns - mark.stamp_ns - track.shift_at(mark.arrival.ordinal));
  }
  const bool is_interleaved = lags_ns.size() * 20 > track.marks.size();
  if (!is_interleaved) {
    // A converter may write one topic after another, and its record times then tell nothing.
    if (track.marks.back().stamp_ns >= main_->marks.front().stamp_ns &&
        track.marks.front().stamp_ns <= main_->marks.back().stamp_ns) {
      return 0;
    }
    lags_ns = extrapolated_ns;
  }
  const Ns lag_ns = quantile(lags_ns, 0.5);
  // One of its pieces is on the same clock as one of the main topic's: that which fits best.
  Ns shift_ns = 0;
  for (const Piece& own : track.pieces) {
    for (const Piece& main : main_->pieces) {
      const Ns other_ns = main.shift_ns - own.shift_ns;
      if (std::abs(lag_ns - other_ns) + kJitterNs < std::abs(lag_ns - shift_ns))
        shift_ns = other_ns;
    }
  }
  if (std::abs(lag_ns - shift_ns) >= kLongestLatencyNs) {
    shift_ns = lag_ns;
    track.goes_by_arrival = is_interleaved && spread_of(lags_ns) > kSecondNs;
    const std::string remedy = track.goes_by_arrival
                                   ? "took the times at which it was recorded"
                                   : fmt::format("moved it by {:.3f} s", lag_ns / kSecondNs);
    if (!track.is_on_request) {
      contents.caution(fmt::format("{}: {} is stamped on another clock than {}; {}",
                                   contents.path.string(), track.topic, main_->topic, remedy));
    }
  }
  for (Piece& piece : track.pieces) piece.shift_ns += shift_ns;
  return is_interleaved ? lag_ns - shift_ns : 0;
}

/// Of the main topic's pieces, one keeps its stamps: that which agrees with a topic whose clock ran
/// through all steps; or else the last, if the clock was set to a date; or else the first.
void Clocks::choose_origin() {
  constexpr Ns kDayNs = 86'400 * kSecondNs;
  const std::vector<Piece>& pieces = main_->pieces;
  if (pieces.size() == 1) return;
  Ns origin_ns = pieces.back().shift_ns < -kDayNs ? pieces.back().shift_ns : 0;
  for (const auto& [topic, track] : tracks_) {
    const Ns shift_ns = track.pieces[0].shift_ns;
    if (track.pieces.size() == 1 && !track.marks.empty() &&
        track.marks.front().arrival.ordinal < pieces[1].first_ordinal &&
        track.marks.back().arrival.ordinal > pieces.back().first_ordinal &&
        std::ranges::count(pieces, shift_ns, &Piece::shift_ns) > 0) {
      origin_ns = shift_ns;
    }
  }
  for (auto& [topic, track] : tracks_) {
    for (Piece& piece : track.pieces) piece.shift_ns -= origin_ns;
  }
}

bool Clocks::fit(log::Contents& contents) {
  is_fitted_ = true;
  const auto weight = [](const Track& it) { return std::pair(it.is_imu, it.count); };
  for (auto& [topic, track] : tracks_) {
    if (!track.marks.empty() && (main_ == nullptr || weight(track) > weight(*main_)))
      main_ = &track;
  }
  if (main_ == nullptr) return false;
  rate_ = rate_of(main_->marks);
  // A converter writes faster than time runs, and does not wait out a gap.
  const bool has_witness = rate_ < 1.5;
  const std::vector<Ns> main_lags_ns = lags_of(*main_);
  if (has_witness) find_steps(*main_, main_lags_ns);

  Ns earliest_ns = 0;
  Ns latest_ns = 0;
  for (auto& [topic, track] : tracks_) {
    if (&track == main_ || track.marks.empty()) continue;
    if (has_witness) find_steps(track, lags_of(track));
    const Ns late_ns = align(track, contents);
    earliest_ns = std::min(earliest_ns, late_ns);
    latest_ns = std::max(latest_ns, late_ns);
  }
  contents.least_window_ns = std::llround(2 * (latest_ns - earliest_ns));
  choose_origin();
  tell_of_steps(contents);
  tell_of_doubts(contents);
  if (rate_ == 1 && main_->pieces.size() == 1 && spread_of(main_lags_ns) < kJitterNs) {
    steady_lag_ns_ = quantile(main_lags_ns, 0.5);
  }
  return std::ranges::any_of(tracks_, [](const auto& it) {
    const Track& track = it.second;
    return track.lacks_stamps || track.pieces.size() > 1 || track.pieces[0].shift_ns != 0;
  });
}

}  // namespace tb::ros
