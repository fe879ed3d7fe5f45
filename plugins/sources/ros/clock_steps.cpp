#include <fmt/format.h>

#include "lags.hpp"
#include "units.hpp"

namespace tb::ros {
namespace {

/// Further back than this, the log's reader takes a stamp for the start of another flight.
constexpr Ns kRestartNs = 6 * kSecondNs;
constexpr std::size_t kMostPieces = 64;
constexpr std::size_t kLeastWindow = 5;

/// The recorder's clock steps back with the stamps if both are the same machine's. Then only this
/// tells a step from messages that are out of order: those leap forth again.
bool falls_back_alone(std::span<const Mark> around, const Mark& mark) {
  return mark.leap_ns < 0 && mark.leap_ns > -kRestartNs &&
         std::ranges::count_if(around, leaps) == 1;
}

Ns step_into(const Track& track, std::size_t piece) {
  return track.pieces[piece - 1].shift_ns - track.pieces[piece].shift_ns;
}

Triple velocity_mps(const Mark& from, const Mark& to) {
  Triple v_mps{};
  for (std::size_t i = 0; i < 3; ++i) {
    v_mps[i] = (to.place_m[i] - from.place_m[i]) / to_seconds(to.stamp_ns - from.stamp_ns);
  }
  return v_mps;
}

/// Whether the place at the leap of `marks[at]` is where the vehicle would be without that leap,
/// and clearly not where it would be after so long.
bool stays_put(const std::vector<Mark>& marks, std::size_t at) {
  constexpr double kLeastTravelM = 1;
  const Triple before_mps = velocity_mps(marks[at - kLeastWindow], marks[at - 1]);
  const Triple after_mps = velocity_mps(marks[at], marks[at + kLeastWindow - 1]);
  const double leap_s = to_seconds(marks[at].leap_ns);
  const double rest_s = to_seconds(marks[at].stamp_ns - marks[at - 1].stamp_ns) - leap_s;
  Triple v_mps{};
  Triple miss_m{};
  for (std::size_t i = 0; i < 3; ++i) {
    v_mps[i] = (before_mps[i] + after_mps[i]) / 2;
    miss_m[i] = marks[at].place_m[i] - marks[at - 1].place_m[i] - (v_mps[i] * rest_s);
  }
  const double travel_m = length_of(v_mps) * leap_s;
  // After a long pause, a vehicle may well be back near the same place.
  return travel_m > kLeastTravelM && length_of(miss_m) < std::min(travel_m / 3, 2 * kLeastTravelM);
}

std::size_t first_mark_from(const Track& track, std::uint64_t ordinal) {
  const auto mark = std::ranges::lower_bound(track.marks, ordinal, {},
                                             [](const Mark& it) { return it.arrival.ordinal; });
  return static_cast<std::size_t>(mark - track.marks.begin());
}

}  // namespace

/// When the recorder's clock steps forward with the stamps, the bag seems only to have a gap.
bool Clocks::has_no_travel(const Mark& leap) const {
  for (const auto& [topic, track] : tracks_) {
    const std::size_t near = first_mark_from(track, leap.arrival.ordinal);
    if (leap.leap_ns < 0 || near <= kLeastWindow || near + kLeastWindow >= track.marks.size())
      continue;
    for (const std::size_t at : {near - 1, near, near + 1}) {
      if (std::abs(static_cast<Ns>(track.marks[at].leap_ns) - leap.leap_ns) < kJitterNs &&
          stays_put(track.marks, at))
        return true;
    }
  }
  return false;
}

/// A gap leaves the lag as it was, and a pause of the simulator or a stalled link leaves the stamps
/// regular. A step of the clock changes both, and by the same amount.
void Clocks::find_steps(Track& track, const std::vector<Ns>& lags_ns) const {
  const bool is_main = &track == main_;
  std::size_t start = 0;  // of the piece
  for (std::size_t i = kLeastWindow; i + kLeastWindow <= lags_ns.size(); ++i) {
    const Mark& mark = track.marks[i];
    if (!leaps(mark) || i - start < kLeastWindow || track.pieces.size() == kMostPieces) continue;
    const std::size_t from = i - std::min(kWindow, i - start);
    const auto before = std::span(lags_ns).subspan(from, i - from);
    const auto after = std::span(lags_ns).subspan(i, std::min(kWindow, lags_ns.size() - i));
    Ns step_ns = floor_of(before) - floor_of(after);
    const bool is_steady = spread_of(before) < kJitterNs + (std::abs(step_ns) / 8);
    bool is_step = std::abs(step_ns - mark.leap_ns) < kJitterNs;
    if (is_main) {
      const auto around = std::span(track.marks).subspan(from, before.size() + after.size());
      is_step |=
          std::abs(step_ns) < kJitterNs && (falls_back_alone(around, mark) || has_no_travel(mark));
      // A reboot or a simulator's reset takes the stamps back to where they began.
      is_step &= mark.leap_ns > -kRestartNs || mark.stamp_ns > track.marks[0].stamp_ns + kSecondNs;
      step_ns = mark.leap_ns;
    } else {
      if (is_step) step_ns = mark.leap_ns;
      is_step |= std::abs(step_ns) > kSecondNs;  // during an outage
      // A node that has fallen behind and then drops its queue only gets back to its old lag.
      const Ns grown_ns =
          floor_of(before) - floor_of(std::span(lags_ns).subspan(start, kLeastWindow));
      is_step &= std::abs(grown_ns - step_ns) > std::abs(step_ns) / 2;
      is_step &= reading_at(mark.arrival).second;
      for (std::size_t piece = 1; piece < main_->pieces.size(); ++piece) {
        if (std::abs(step_into(*main_, piece) - step_ns) < kJitterNs)
          step_ns = step_into(*main_, piece);
      }
    }
    if (!is_step || !is_steady) continue;
    track.pieces.push_back(
        {mark.arrival.ordinal, track.pieces.back().shift_ns - step_ns, mark.stamp_ns});
    start = i;
  }
}

void Clocks::tell_of_steps(log::Contents& contents) const {
  struct Step {
    Ns time_ns;
    Ns size_ns;
    Names topics{};
  };
  std::vector<Step> steps;
  for (const auto& [topic, track] : tracks_) {
    for (std::size_t i = 1; i < track.pieces.size() && !track.is_on_request; ++i) {
      const Step step{track.pieces[i].stamp_ns + track.pieces[i].shift_ns, step_into(track, i)};
      auto same = std::ranges::find_if(steps, [&](const Step& it) {
        return it.size_ns == step.size_ns &&
               std::abs(it.time_ns - step.time_ns) < kLongestLatencyNs;
      });
      if (same == steps.end()) same = steps.insert(same, step);
      same->time_ns = std::min(same->time_ns, step.time_ns);
      same->topics.push_back(topic);
    }
  }
  if (!steps.empty()) contents.figures["clock_steps"] = static_cast<double>(steps.size());
  for (const Step& it : steps) {
    contents.caution(fmt::format(
        "{}: clock fault at {:.3f} s: the stamps of {} step by {:+.3f} s; took the step out",
        contents.path.string(), it.time_ns / kSecondNs, join(it.topics, ", "),
        it.size_ns / kSecondNs));
  }
}

void Clocks::tell_of_doubts(log::Contents& contents) const {
  const std::vector<Mark>& marks = main_->marks;
  const auto time_s = [&](const Mark& it) {
    return (it.stamp_ns + main_->shift_at(it.arrival.ordinal)) / kSecondNs;
  };
  const auto is_a_pause = [&](const Mark& mark) {
    if (mark.leap_ns < kSecondNs ||
        std::ranges::count(main_->pieces, mark.arrival.ordinal, &Piece::first_ordinal) > 0)
      return false;
    return tracks_.size() > 1 && std::ranges::all_of(tracks_, [&](const auto& it) {
             const std::size_t at = first_mark_from(it.second, mark.arrival.ordinal);
             const auto& own = it.second.marks;
             return at == 0 || at == own.size() || leaps(own[at]) || leaps(own[at - 1]);
           });
  };
  if (const auto pause = std::ranges::find_if(marks, is_a_pause); pause != marks.end()) {
    contents.caution(
        fmt::format("{}: every topic pauses for {:.2f} s before {:.3f} s: the recorder stalled, or "
                    "its clock stepped",
                    contents.path.string(), to_seconds(pause->leap_ns), time_s(*pause)));
  }

  std::vector<Ns> rates{0};
  for (std::size_t i = 1; i < marks.size(); ++i) {
    rates.push_back((marks[i].count - marks[i - 1].count) /
                    static_cast<Ns>(std::max<Time>(marks[i].stamp_ns - marks[i - 1].stamp_ns, 1)));
  }
  const auto is_double = [usual = quantile(rates, 0.5)](Ns rate, int) {
    return rate > 1.8 * usual && rate < 2.2 * usual;
  };
  const auto doubled = std::ranges::search_n(rates, kLeastWindow, 0, is_double);
  if (doubled.empty() || !main_->is_imu) return;
  contents.caution(
      fmt::format("{}: {} has twice its samples from {:.3f} s, as when a clock has stepped back "
                  "and the bag was "
                  "then sorted by time; that stretch cannot be trusted",
                  contents.path.string(), main_->topic,
                  time_s(marks[static_cast<std::size_t>(doubled.begin() - rates.begin())])));
}

}  // namespace tb::ros
