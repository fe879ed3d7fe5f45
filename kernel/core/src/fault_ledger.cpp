#include "fault_ledger.hpp"

namespace tb::kernel {
namespace {

/// Which state wins, by TB_HEALTHY, TB_SUSPECT, TB_FAILED_SENSOR, TB_RECOVERING.
constexpr std::array<int, 4> kSeverity{0, 2, 3, 1};
constexpr Time kOneEventNs = 1'000'000'000;

bool is_confirmed(const tb_fault& fault) { return fault.state >= TB_FAILED_SENSOR; }

}  // namespace

std::uint64_t FaultLedger::sensor_bit(const std::string& name) {
  const auto index = static_cast<std::size_t>(std::ranges::find(sensors_, name) - sensors_.begin());
  if (index == kMostSensors) return 0;
  if (index == sensors_.size()) sensors_.push_back(name);
  return std::uint64_t{1} << index;
}

std::string FaultLedger::names_of(std::uint64_t sensors) const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    if (((sensors >> i) & 1U) != 0) names.push_back(sensors_[i]);
  }
  std::ranges::sort(names);
  return join(names, "|");
}

void FaultLedger::replace(std::span<const Entry> entries, Time now_ns) {
  faults_.clear();
  for (const Entry& entry : entries) {
    std::ranges::copy(entry.lead->kind.letters, faults_.emplace_back(entry.fault).kind);
  }
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    const tb_health health = view_of(std::uint64_t{1} << i, now_ns);
    if (std::exchange(health_[i], health).state != health.state)
      on_health_({now_ns, Name(sensors_[i]), health.state, health.axes});
  }
  clear_ended(now_ns);
  for (const Entry& entry : entries) {
    if (is_confirmed(entry.fault)) raise(entry, now_ns);
  }
}

/// The gravest fault alone gives the state and says whether it is isolated, so that an outlier
/// does not turn a tie into a conviction. Faults like it add their axes.
tb_health FaultLedger::view_of(std::uint64_t sensor_bit, Time now_ns) const {
  tb_health health{sizeof(tb_health), TB_HEALTHY, 0, 0, now_ns};
  for (const tb_fault& it : faults_) {
    if (axes_of(it, sensor_bit) == 0) continue;
    health.onset_ns = std::min(health.onset_ns, it.onset_ns);
    if (std::pair(kSeverity[it.state], it.isolated) >
        std::pair(kSeverity[health.state], health.isolated)) {
      health.state = it.state;
      health.isolated = it.isolated;
    }
  }
  for (const tb_fault& it : faults_) {
    if (it.isolated >= health.isolated &&
        (it.state == TB_RECOVERING) == (health.state == TB_RECOVERING))
      health.axes |= axes_of(it, sensor_bit);
  }
  return health;
}

/// A set of suspects is cleared with its last fault. If it has narrowed, that says enough.
void FaultLedger::clear_ended(Time now_ns) {
  std::erase_if(raised_, [&](FaultEvent event) {
    bool narrowed = false;
    for (const tb_fault& it : faults_) {
      if (is_confirmed(it) && sensors_of(it) == event.suspects) return false;
      narrowed |= is_confirmed(it) && (sensors_of(it) & ~event.suspects) == 0;
    }
    event.time_ns = now_ns;
    event.raised = 0;
    event.statistic = event.threshold = kAbsent;
    if (!narrowed) on_fault_(event);
    return true;
  });
}

/// A fault is news unless one on the same suspects has named some of its axes, or has just come.
void FaultLedger::raise(const Entry& entry, Time now_ns) {
  const auto& [fault, lead] = entry;
  const auto known = std::ranges::find(raised_, sensors_of(fault), &FaultEvent::suspects);
  const Axes axes = axes_of(fault);
  if (known != raised_.end() && ((std::exchange(known->axes, known->axes | axes) & axes) != 0 ||
                                 now_ns - known->time_ns < kOneEventNs))
    return;
  const Text<256> names(names_of(sensors_of(fault)));
  const FaultEvent event{
      now_ns, fault.onset_ns, sensors_of(fault), lead->statistic, lead->threshold, 1,
      axes,   names,          lead->detector,    lead->kind};
  if (known == raised_.end()) raised_.push_back(event);
  on_fault_(event);
}

}  // namespace tb::kernel
