#include "flights.hpp"

#include <fmt/format.h>

#include <numeric>

namespace tb::log {
namespace {

constexpr std::size_t kMostStretches = 32;
constexpr std::size_t kMostListed = 20;

Time length_of(const Flight& flight) { return flight.last_ns - flight.first_ns; }

bool share_a_stream(const Flight& a, const Flight& b) {
  return std::inner_product(a.counts.begin(), a.counts.end(), b.counts.begin(), false,
                            std::logical_or(), std::logical_and());
}

}  // namespace

void Flights::restart(std::uint64_t ordinal, const std::filesystem::path& path) {
  if (flights_.size() == kMost) {
    throw BadInput(fmt::format("{}: its clock restarts more often than the limit of {} times",
                               path.string(), kMost));
  }
  flights_.back().stretches[0].end = ordinal;
  flights_.push_back({{Stretch{ordinal}}});
}

void Flights::join_topics(std::size_t streams) {
  std::vector<Flight> joined;
  for (Flight& next : flights_) {
    next.counts.resize(streams);
    if (joined.empty() || share_a_stream(joined.back(), next) ||
        next.last_ns < joined.back().first_ns || joined.back().stretches.size() == kMostStretches) {
      joined.push_back(std::move(next));
      continue;
    }
    Flight& flight = joined.back();
    flight.stretches.push_back(next.stretches[0]);
    flight.first_ns = std::min(flight.first_ns, next.first_ns);
    flight.last_ns = std::max(flight.last_ns, next.last_ns);
    std::ranges::transform(flight.counts, next.counts, flight.counts.begin(), std::plus());
  }
  flights_ = std::move(joined);
}

Flight Flights::choose(Setup& setup, const Contents& contents, std::size_t wanted,
                       std::string& notice) {
  join_topics(contents.streams.size());
  auto chosen = std::ranges::max_element(flights_, {}, length_of);
  if (wanted > flights_.size()) {
    setup.refuse("flight",
                 fmt::format("{} holds {} flight(s)", contents.path.string(), flights_.size()));
  } else if (wanted > 0) {
    chosen = flights_.begin() + static_cast<std::ptrdiff_t>(wanted - 1);
  }
  if (flights_.size() > 1) {
    Names lengths;
    for (const Flight& flight : std::span(flights_).first(std::min(flights_.size(), kMostListed))) {
      lengths.push_back(fmt::format("{:.0f}", to_seconds(length_of(flight))));
    }
    notice = fmt::format(
        "{}: the clock restarts, so it holds {} flights (of {} s); replaying number {}. Choose "
        "another with source.{}.flight",
        contents.path.string(), flights_.size(), join(lengths, ", "), chosen - flights_.begin() + 1,
        setup.name());
  }
  return *chosen;
}

}  // namespace tb::log
