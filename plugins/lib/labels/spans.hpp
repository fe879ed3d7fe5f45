#pragma once

#include <tb/time.hpp>
#include <vector>

namespace tb::labels {

struct Span {
  Time from_ns;
  Time to_ns;

  [[nodiscard]] bool holds(Time time_ns) const { return from_ns <= time_ns && time_ns < to_ns; }
};
using Spans = std::vector<Span>;

/// What is left of `spans`, which are in order and apart, outside of `cuts`, which need not be.
Spans without(const Spans& spans, Spans cuts);
double length_s(const Spans& spans);

}  // namespace tb::labels
