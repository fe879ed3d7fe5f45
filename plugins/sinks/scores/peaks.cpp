#include "peaks.hpp"

#include <fmt/format.h>

namespace tb::scores {
namespace {

constexpr Time kSecondNs = 1'000'000'000;
constexpr Time kStepNs = 100'000'000;
constexpr Time kLongestLullNs = 5 * kSecondNs;
// Past the longest window of a ROC curve, a record must be this much higher to get a row.
constexpr Time kExactNs = 60 * kSecondNs;
constexpr double kLeastGain = 1.05;
constexpr double kLargest = 1e30;

}  // namespace

void Peaks::note_record(std::vector<Peak>& records, Time elapsed_ns, double ratio) {
  const Time by_ns = ((elapsed_ns / kStepNs) + 1) * kStepNs;
  if (!records.empty()) {
    if (ratio <= records.back().ratio * (by_ns > kExactNs ? kLeastGain : 1)) return;
    if (by_ns <= records.back().time_ns) records.pop_back();
  }
  records.push_back({by_ns, ratio});
}

void Peaks::add(Time time_ns, double ratio, std::uint64_t suspects) {
  if (suspects != 0 && (suspects & ~known_.unscored_at(time_ns)) == 0 &&
      (suspects & known_.faulty_at(time_ns)) == 0) {
    return;
  }
  ratio = std::isnan(ratio) ? kLargest : std::clamp(ratio, 0.0, kLargest);  // a NaN alarms
  if (seconds_.empty() || time_ns - seconds_.back().time_ns > kLongestLullNs)
    seconds_.push_back({time_ns, 0});
  while (time_ns - seconds_.back().time_ns >= kSecondNs)
    seconds_.push_back({seconds_.back().time_ns + kSecondNs, 0});
  seconds_.back().ratio = std::max(seconds_.back().ratio, ratio);

  bool any_has_begun = false;
  for (std::size_t i = 0; i < known_.all().size(); ++i) {
    const KnownFault& fault = known_.all()[i];
    if (time_ns < fault.onset_ns()) continue;
    any_has_begun = true;
    if (!known_.is_on(fault, time_ns)) continue;
    // A label may start before the run does.
    const Time onset_ns = std::max(fault.onset_ns(), std::min(time_ns, seconds_[0].time_ns));
    note_record(records_[i], time_ns - (fault.is_labelled() ? onset_ns : fault.onset_ns()), ratio);
  }
  if (!any_has_begun) before_faults_ = std::fmax(before_faults_, ratio);
}

double Peaks::during(std::size_t fault) const {
  return records_.contains(fault) ? records_.at(fault).back().ratio : 0;
}

std::string Peaks::table(Span run) const {
  std::string text = "of,time,peak\n";
  const Spans healthy = known_.healthy(run);
  for (const auto& [time_ns, ratio] : seconds_) {
    const auto span = std::ranges::upper_bound(healthy, time_ns, {}, &Span::to_ns);
    const bool is_healthy =
        span != healthy.end() && span->holds(time_ns) && time_ns + kSecondNs <= span->to_ns;
    text += fmt::format("{},{:.3f},{:.5g}\n", is_healthy ? "healthy" : "other", to_seconds(time_ns),
                        ratio);
  }
  for (const auto& [fault, records] : records_) {
    for (const auto& [time_ns, ratio] : records)
      text += fmt::format("{},{:.1f},{:.5g}\n", fault, to_seconds(time_ns), ratio);
  }
  return text;
}

}  // namespace tb::scores
