#include "fault_bus.hpp"

namespace tb::kernel {
namespace {

/// Which state wins when tests disagree, by TB_HEALTHY, TB_SUSPECT, TB_FAILED_SENSOR,
/// TB_RECOVERING.
constexpr std::array<int, 4> kSeverity{0, 2, 3, 1};

}  // namespace

std::uint32_t FaultBus::Test::state() const {
  if (alarms > 0) return confirmed ? TB_FAILED_SENSOR : TB_SUSPECT;
  return confirmed ? TB_RECOVERING : TB_HEALTHY;
}

std::uint64_t FaultBus::sensor_bit(const std::string& name) {
  const auto index = static_cast<std::size_t>(std::ranges::find(sensors_, name) - sensors_.begin());
  if (index == kMostSensors) return 0;
  if (index == sensors_.size()) sensors_.push_back(name);
  return std::uint64_t{1} << index;
}

std::string FaultBus::names_of(std::uint64_t sensors) const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    if (((sensors >> i) & 1U) != 0) names.push_back(sensors_[i]);
  }
  std::ranges::sort(names);
  return join(names, "|");
}

std::size_t FaultBus::add_detector(const std::string& name, Persistence persistence,
                                   double threshold_scale) {
  detectors_.push_back({name, persistence, threshold_scale});
  return detectors_.size() - 1;
}

FaultBus::Test& FaultBus::test_for(Detector& detector, const tb_report& report) {
  for (Test* test : detector.tests) {
    const auto& kind = test->result.kind.letters;
    if (test->subject == report.subject &&
        std::strncmp(kind.data(), report.kind, kind.size() - 1) == 0) {
      return *test;
    }
  }
  tests_.push_back({report.subject,
                    {.test = static_cast<std::uint32_t>(tests_.size()),
                     .detector = Name(detector.name),
                     .subject = Name(report.subject->name),
                     .kind = Text<32>(report.kind)}});
  return *detector.tests.emplace_back(&tests_.back());
}

void FaultBus::report(std::size_t detector, const tb_report& report, Time now_ns) {
  const Persistence& rules = detectors_[detector].persistence;
  Test& test = test_for(detectors_[detector], report);
  const auto before = std::tuple(test.state(), test.suspects, test.axes);
  test.result.time_ns = now_ns;
  test.result.statistic = report.statistic;
  test.result.threshold = report.threshold * detectors_[detector].threshold_scale;
  listeners_.result(test.result);

  const bool quiet = report.statistic <= test.result.threshold;
  if (quiet == (test.alarms > 0)) test.since_ns = now_ns;
  if (quiet) {
    test.alarms = 0;
    if (test.confirmed &&
        (now_ns - test.since_ns >= rules.recover_ns || is_narrowed(test.suspects))) {
      test.confirmed = false;
    }
  } else {
    if (test.state() == TB_HEALTHY) test.onset_ns = report.onset_ns;
    test.onset_ns = std::min(test.onset_ns, report.onset_ns);
    test.alarms = std::min(test.alarms + 1, rules.confirm);
    test.suspects = report.suspects;
    test.axes = report.axes;
    if (test.alarms == rules.confirm && now_ns - test.since_ns >= rules.confirm_ns) {
      test.confirmed = true;
    }
  }
  if (before == std::tuple(test.state(), test.suspects, test.axes)) return;
  update_health(now_ns);
  update_faults(now_ns);
}

const char* FaultBus::alarm(std::uint64_t sensor_bit, std::uint32_t index) const {
  for (const Test& test : tests_) {
    if (test.alarms > 0 && (test.suspects & sensor_bit) != 0 && !is_narrowed(test.suspects) &&
        index-- == 0) {
      return test.result.kind.letters.data();
    }
  }
  return nullptr;
}

bool FaultBus::is_narrowed(std::uint64_t suspects) const {
  return std::ranges::any_of(tests_, [&](const Test& other) {
    return other.confirmed && other.suspects != 0 && other.suspects != suspects &&
           (other.suspects & ~suspects) == 0;
  });
}

void FaultBus::update_health(Time now_ns) {
  for (std::size_t sensor = 0; sensor < sensors_.size(); ++sensor) {
    tb_health health{sizeof(tb_health), TB_HEALTHY, 0, 0, now_ns};
    Axes recovering_axes = 0;
    for (const Test& test : tests_) {
      const std::uint32_t state = test.state();
      if (state == TB_HEALTHY || ((test.suspects >> sensor) & 1U) == 0 ||
          is_narrowed(test.suspects)) {
        continue;
      }
      if (kSeverity[state] > kSeverity[health.state]) health.state = state;
      (test.alarms > 0 ? health.axes : recovering_axes) |= test.axes;
      health.isolated |= std::has_single_bit(test.suspects) ? 1U : 0U;
      health.onset_ns = std::min(health.onset_ns, test.onset_ns);
    }
    if (health.state == TB_RECOVERING) health.axes = recovering_axes;
    const bool changed = health.state != health_[sensor].state;
    health_[sensor] = health;
    if (changed) listeners_.health({now_ns, Name(sensors_[sensor]), health.state, health.axes});
  }
}

void FaultBus::update_faults(Time now_ns) {
  std::erase_if(standing_, [&](FaultEvent fault) {
    if (is_narrowed(fault.suspects)) return true;  // the narrower fault takes its place
    if (std::ranges::any_of(tests_, [&](const Test& test) {
          return test.confirmed && test.suspects == fault.suspects;
        })) {
      return false;
    }
    fault.time_ns = now_ns;
    fault.raised = 0;
    fault.statistic = fault.threshold = kAbsent;
    listeners_.fault(fault);
    return true;
  });
  for (const Test& test : tests_) {
    if (!test.confirmed || test.suspects == 0 || is_narrowed(test.suspects) ||
        std::ranges::find(standing_, test.suspects, &FaultEvent::suspects) != standing_.end()) {
      continue;
    }
    standing_.push_back({now_ns, test.onset_ns, test.suspects, test.result.statistic,
                         test.result.threshold, 1, test.axes, Text<256>(names_of(test.suspects)),
                         test.result.detector, test.result.kind});
    listeners_.fault(standing_.back());
  }
}

}  // namespace tb::kernel
