#include "fault_bus.hpp"

namespace tb::kernel {

std::uint32_t FaultBus::Test::state() const {
  if (alarms > 0) return confirmed ? TB_FAILED_SENSOR : TB_SUSPECT;
  return confirmed ? TB_RECOVERING : TB_HEALTHY;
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

void FaultBus::report(std::size_t detector, const tb_report& report, const tb_basis* basis,
                      Time now_ns) {
  const Persistence& rules = detectors_[detector].persistence;
  Test& test = test_for(detectors_[detector], report);
  const auto before = std::tuple(test.state(), test.suspects, test.axes, test.shared);
  test.result.time_ns = now_ns;
  test.result.statistic = report.statistic;
  test.result.threshold = report.threshold * detectors_[detector].threshold_scale;
  tb_basis rests_on = basis != nullptr ? *basis : tb_basis{};
  if (detectors_[detector].supporting) rests_on.flags |= TB_BASIS_SUPPORTING;
  test.supporting = (rests_on.flags & TB_BASIS_SUPPORTING) != 0;
  test.shared = rests_on.part_count > 1 || (rests_on.flags & TB_BASIS_PREDICTION) != 0;
  listeners_.result(test.result);

  const bool quiet = report.statistic <= test.result.threshold;
  if (quiet == (test.alarms > 0)) test.since_ns = now_ns;
  if (quiet) {
    test.alarms = 0;
    if (test.confirmed)
      test.confirmed = now_ns - test.since_ns < rules.recover_ns && !is_narrowed(test.suspects);
  } else {
    if (test.state() == TB_HEALTHY) test.onset_ns = report.onset_ns;
    test.onset_ns = std::min(test.onset_ns, report.onset_ns);
    test.alarms = std::min(test.alarms + 1, rules.confirm);
    test.suspects = report.suspects;
    test.axes = report.axes;
    test.confirmed |= test.alarms == rules.confirm && now_ns - test.since_ns >= rules.confirm_ns;
  }
  listeners_.evidence({now_ns, test.onset_ns, report.onset_ns, report.statistic,
                       test.result.threshold, report.suspects, report.axes, test.result.test,
                       test.state(), report.subject->index, rests_on});
  if (before != std::tuple(test.state(), test.suspects, test.axes, test.shared))
    update_records(now_ns);
}

bool FaultBus::conclude(std::span<const tb_fault> found, Time now_ns) {
  for (const tb_fault& it : found) {
    if ((it.state != TB_FAILED_SENSOR && it.state != TB_RECOVERING) ||
        it.suspect_count > TB_MAX_PARTS || it.test_count > TB_MAX_FAULT_TESTS ||
        it.test_count == 0 || sensors_of(it) == 0 ||
        std::ranges::max(std::span(it.tests, it.test_count)) >= tests_.size()) {
      return false;
    }
  }
  diagnosis_.assign(found.begin(), found.end());
  update_records(now_ns);
  return true;
}

const char* FaultBus::alarm(std::uint64_t sensor_bit, std::uint32_t index) const {
  for (const tb_fault& fault : faults()) {
    if (axes_of(fault, sensor_bit) == 0) continue;
    for (const std::uint32_t test : std::span(fault.tests, fault.test_count)) {
      if (tests_[test].alarms > 0 && !tests_[test].supporting && index-- == 0)
        return tests_[test].result.kind.letters.data();
    }
  }
  return nullptr;
}

bool FaultBus::is_narrowed(std::uint64_t suspects) const {
  return !diagnosed_ && std::ranges::any_of(tests_, [&](const Test& other) {
    return other.confirmed && !other.supporting && other.suspects != 0 &&
           other.suspects != suspects && (other.suspects & ~suspects) == 0;
  });
}

void FaultBus::update_records(Time now_ns) {
  entries_.clear();
  for (const tb_fault& it : diagnosis_) entries_.push_back({it, &tests_[it.tests[0]].result});
  for (const Test& test : tests_) {
    if (test.state() == TB_HEALTHY || test.supporting || test.suspects == 0 ||
        (diagnosed_ && test.confirmed) || is_narrowed(test.suspects)) {
      continue;
    }
    const bool isolated = std::has_single_bit(test.suspects) && !(diagnosed_ && test.shared);
    const tb_fault fault{
        test.state(),       isolated ? 1U : 0U, 0, 1, 1, {{test.suspects, test.axes}},
        {test.result.test}, test.onset_ns,      ""};
    entries_.push_back({fault, &test.result});
  }
  replace(entries_, now_ns);
}

}  // namespace tb::kernel
