#include <algorithm>
#include <labels/spans.hpp>

namespace tb::labels {

Spans without(const Spans& spans, Spans cuts) {
  std::ranges::sort(cuts, {}, &Span::from_ns);
  Spans left;
  auto cut = cuts.begin();
  Time cut_until_ns = kNever;
  for (const Span& span : spans) {
    for (Time from_ns = std::max(span.from_ns, cut_until_ns); from_ns < span.to_ns; ++cut) {
      const Time to_ns = cut == cuts.end() ? span.to_ns : std::min(span.to_ns, cut->from_ns);
      if (from_ns < to_ns) left.push_back({from_ns, to_ns});
      if (to_ns == span.to_ns) break;
      cut_until_ns = std::max(cut_until_ns, cut->to_ns);
      from_ns = std::max(from_ns, cut_until_ns);
    }
  }
  return left;
}

double length_s(const Spans& spans) {
  Time sum_ns = 0;
  for (const Span& span : spans) sum_ns += span.to_ns - span.from_ns;
  return to_seconds(sum_ns);
}

}  // namespace tb::labels
