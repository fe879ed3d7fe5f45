#include "known_faults.hpp"

namespace tb::scores {
namespace {

// No test confirms a bump of 20 ms while it lasts, nor tells its start from its end.
constexpr Time kLeastToDetectNs = 1'000'000'000;
constexpr std::uint64_t kAll = ~std::uint64_t{0};

}  // namespace

void KnownFaults::add(const labels::Label& label, std::uint64_t sensors) {
  const Span span{label.start_ns, label.end_ns};
  if (!label.is_fault()) {
    unscored_.push_back({span, label.sensor.empty() ? kAll : sensors});
  } else if (sensors != 0) {
    faults_.push_back({"", label.sensor, sensors, label.kind, kAbsent, {span}, true});
  }
}

KnownFault* KnownFaults::running(const std::string& name) {
  const auto found = std::ranges::find_if(
      faults_, [&](const KnownFault& it) { return it.name == name && !it.has_ended; });
  return found == faults_.end() ? nullptr : &*found;
}

void KnownFaults::add(const std::string& name, const Injection& injection, std::uint64_t sensor,
                      Time now_ns) {
  if (injection.active != 0) {
    faults_.push_back({name,
                       std::string(injection.sensor.view()),
                       sensor,
                       std::string(injection.kind.view()),
                       injection.size,
                       {{injection.time_ns, kForever}}});
    return;
  }
  while (KnownFault* fault = running(name)) {
    add(name, Burst{injection.time_ns, 0}, now_ns);
    fault->has_ended = true;
  }
}

void KnownFaults::add(const std::string& name, const Burst& burst, Time now_ns) {
  KnownFault* fault = running(name);
  if (fault == nullptr || (burst.active != 0) == (fault->bursts.back().to_ns == kForever)) return;
  if (burst.active != 0) {
    fault->bursts.push_back({burst.time_ns, kForever});
  } else {
    fault->bursts.back().to_ns = std::max(burst.time_ns, now_ns);
  }
}

void KnownFaults::close(Span run) {
  for (KnownFault& fault : faults_) {
    if (!fault.is_labelled()) continue;
    fault.bursts[0].from_ns = std::max(fault.onset_ns(), run.from_ns);
    fault.has_ended = fault.end_ns() < run.to_ns;
  }
}

const Span* KnownFaults::burst_at(const KnownFault& fault, Time time_ns) const {
  const auto next =
      std::ranges::upper_bound(fault.bursts, time_ns + margin_of(fault), {}, &Span::from_ns);
  return next == fault.bursts.begin() ? nullptr : &next[-1];
}

bool KnownFaults::is_on(const KnownFault& fault, Time time_ns) const {
  const Span* burst = burst_at(fault, time_ns);
  return burst != nullptr && time_ns < std::max(burst->to_ns, burst->from_ns + kLeastToDetectNs) &&
         is_in_window(fault, time_ns);
}

bool KnownFaults::is_in_window(const KnownFault& fault, Time time_ns) const {
  const Span* burst = burst_at(fault, time_ns);
  return burst != nullptr && time_ns - settle_ns_ < burst->to_ns;
}

std::uint64_t KnownFaults::faulty_at(Time time_ns) const {
  std::uint64_t sensors = 0;
  for (const KnownFault& it : faults_) sensors |= is_in_window(it, time_ns) ? it.sensors : 0;
  return sensors;
}

std::uint64_t KnownFaults::unscored_at(Time time_ns) const {
  std::uint64_t sensors = 0;
  for (const Unscored& it : unscored_) sensors |= it.span.holds(time_ns) ? it.sensors : 0;
  return sensors;
}

Spans KnownFaults::unscored(std::uint64_t sensors) const {
  Spans spans;
  for (const Unscored& it : unscored_) {
    if ((sensors & ~it.sensors) == 0) spans.push_back(it.span);
  }
  return spans;
}

Spans KnownFaults::healthy(Span run) const {
  Spans cuts = unscored(kAll);
  cuts.insert(cuts.end(), pauses_.begin(), pauses_.end());
  for (const KnownFault& fault : faults_) {
    for (const auto& [from_ns, to_ns] : fault.bursts)
      cuts.push_back({from_ns - margin_of(fault), std::min(to_ns, run.to_ns) + settle_ns_});
  }
  return without({run}, cuts);
}

}  // namespace tb::scores
