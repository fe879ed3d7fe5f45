#pragma once

#include "contents.hpp"

namespace tb::log {

/// Some consecutive samples of a log, by their ordinals.
struct Stretch {
  std::uint64_t begin = 0;
  std::uint64_t end = std::numeric_limits<std::uint64_t>::max();
};

struct Flight {
  std::vector<Stretch> stretches;  ///< Several if a converter wrote one topic after another.
  Time first_ns = kNever;
  Time last_ns = kNever;
  std::vector<std::uint64_t> counts{};  ///< For each stream.
};

/// Divides a log where its clock restarts.
class Flights {
 public:
  static constexpr std::size_t kMost = 1000;

  void count(const Stream& stream, Time arrival_ns) {
    Flight& flight = flights_.back();
    if (stream.index >= flight.counts.size()) flight.counts.resize(stream.index + 1);
    ++flight.counts[stream.index];
    if (flight.first_ns == kNever) flight.first_ns = arrival_ns;
    flight.last_ns = std::max(flight.last_ns, arrival_ns);
  }
  /// Throws BadInput past the limit.
  void restart(std::uint64_t ordinal, const std::filesystem::path& path);

  /// At the end of the survey. `wanted` counts from 1, and 0 is the longest. If there are several,
  /// `notice` says so.
  Flight choose(Setup& setup, const Contents& contents, std::size_t wanted, std::string& notice);

 private:
  void join_topics(std::size_t streams);

  std::vector<Flight> flights_{Flight{{Stretch{}}}};
};

}  // namespace tb::log
