#include "isolation.hpp"

#include <guard/directions.hpp>
#include <tuple>

namespace tb::diagnosis {
namespace {

constexpr Time kOnsetSlackNs = 2'000'000'000;
// For this long after a conviction, alarms that the part caused by pulling the estimate may last.
constexpr Time kAftermathNs = 3'000'000'000;

}  // namespace

std::span<const tb_fault> Isolation::run(std::span<const TestRecord> tests, const Sensors& sensors,
                                         Time now_ns) {
  incidence_.reset(tests, sensors, now_ns);
  before_.swap(found_);
  ranking_.prepare(FaultRecords(before_));
  found_.clear();
  owners_.resize(tests.size());
  for (const TestRecord& test : tests) {
    if (!test.is_confirmed()) owner(test) = {};
    if (test.is_confirmed() && test.is_self_test()) owner(test) = test.basis.parts[0];
  }

  while (const TestRecord* alarm = next_alarm()) {
    const Axes open = incidence_.open(*alarm);
    if (const tb_fault fault = explain(*alarm); fault.suspect_count > 0) record(fault, *alarm);
    if (incidence_.open(*alarm) == open) incidence_.set_aside(*alarm, kAllAxes);
  }
  prolong();
  spread();
  return found_;
}

/// Evident faults first, since they need no inference, and then the oldest.
const TestRecord* Isolation::next_alarm() {
  const auto rank = [&](const TestRecord& it) {
    return std::tuple(!it.is_self_test(), owner(it).sensors == 0, it.confirmed_ns);
  };
  const TestRecord* first = nullptr;
  for (const TestRecord& test : incidence_.tests()) {
    if (is_alarm(test) && incidence_.open(test) != 0 &&
        (first == nullptr || rank(test) < rank(*first)))
      first = &test;
  }
  return first;
}

tb_fault Isolation::explain(const TestRecord& alarm) {
  if (owner(alarm).sensors != 0) return {0, 1, 1, 1, 0, {owner(alarm)}, {}, 0, ""};
  // An alarm that is dying down stays with its conviction. What is left of the evidence must not be
  // weighed afresh, since the tests that accused the part may have been the first to fall quiet.
  for (const tb_fault& old : before_) {
    if (alarm.state == TB_RECOVERING && old.isolated != 0 &&
        incidence_.reach(alarm, old.suspects[0]) == 1 &&
        std::count(old.tests, old.tests + old.test_count, incidence_.index_of(alarm)) > 0) {
      return old;
    }
  }
  return ranking_.explain(alarm, FaultRecords(found_), FaultRecords(before_));
}

/// Sets aside the tests that the fault explains, and lists those among them that alarm.
void Isolation::record(tb_fault fault, const TestRecord& lead) {
  const tb_part first = fault.suspects[0];
  Time& convicted_ns =
      convicted_ns_[index_of_bit(first.sensors)][(first.axes & kPosition) != 0 ? 0 : 1];
  if (fault.isolated != 0) {
    const auto is_same = [&](const tb_fault& it) {
      return it.isolated != 0 && overlap(it.suspects[0], first);
    };
    if (std::ranges::none_of(before_, is_same)) convicted_ns = incidence_.now_ns();
    // The rest of a sensor that contradicts itself is no last resort either.
    if ((FaultRecords(found_).evident(first.sensors) & directions_of(first.axes)) != 0)
      fault.evident = 1;
  }
  fault.state = lead.state;
  fault.onset_ns = lead.onset_ns;
  fault.test_count = 1;
  fault.tests[0] = incidence_.index_of(lead);
  for (const TestRecord& test : incidence_.tests()) {
    // A fault explains no alarm that came before it.
    if (&test != &lead && is_alarm(test) && test.confirmed_ns < lead.onset_ns - kOnsetSlackNs)
      continue;
    // Nor does an evident fault that is over: a sensor that is back may find the estimate adrift.
    if (fault.evident != 0 && lead.state == TB_RECOVERING && test.state == TB_FAILED_SENSOR)
      continue;
    if (set_aside(test, fault, convicted_ns) && is_alarm(test) && &test != &lead)
      adopt(test, fault, lead);
  }
  found_.push_back(fault);
}

/// True if the test rests on one of the suspects.
bool Isolation::set_aside(const TestRecord& test, const tb_fault& fault, Time convicted_ns) {
  // The suspects of a tie are still fused. A convicted part pulled the estimate only until then.
  const bool was_pulled =
      is_alarm(test) &&
      (fault.isolated == 0 || test.state == TB_RECOVERING ||
       (test.confirmed_ns <= convicted_ns && incidence_.now_ns() - convicted_ns < kAftermathNs));
  Axes explained = 0;
  bool direct = false;
  for (const tb_part& part : suspects_of(fault)) {
    const double reach = incidence_.reach(test, part);
    if (reach == 0 || (reach < 1 && !was_pulled)) continue;
    direct |= reach == 1;
    explained |= incidence_.is_imu(part) || reach < 1 ? kAllAxes : directions_of(part.axes);
  }
  incidence_.set_aside(test, explained);
  return direct;
}

void Isolation::adopt(const TestRecord& alarm, tb_fault& fault, const TestRecord& lead) {
  if (alarm.state == TB_FAILED_SENSOR) fault.state = TB_FAILED_SENSOR;
  fault.onset_ns = std::min(fault.onset_ns, alarm.onset_ns);
  if (fault.test_count < TB_MAX_FAULT_TESTS)
    fault.tests[fault.test_count++] = incidence_.index_of(alarm);
  if (fault.evident == 0 || alarm.has(TB_BASIS_PREDICTION)) return;
  tb_part& culprit = fault.suspects[0];
  if (alarm.is_self_test()) {
    if (alarm.state == fault.state) culprit.axes |= alarm.basis.parts[0].axes;
  } else if (alarm.onset_ns > lead.onset_ns - kOnsetSlackNs) {
    owner(alarm) = {culprit.sensors, 0};
    for (const tb_part& part : alarm.parts())
      owner(alarm).axes |= overlap(part, culprit) ? part.axes : 0;
  }
}

/// A conviction stands while a supporting test of the same part alarms. So it does not end merely
/// because the estimate has learned to live with the fault.
void Isolation::prolong() {
  for (const tb_fault& old : before_) {
    for (const TestRecord& test : incidence_.tests()) {
      if (old.isolated == 0 || old.evident != 0 || !test.has(TB_BASIS_SUPPORTING) ||
          !test.is_self_test() || test.has(TB_BASIS_TRANSIENT) || test.state != TB_FAILED_SENSOR ||
          !names(test, old.suspects[0])) {
        continue;
      }
      tb_fault kept = old;
      kept.state = TB_FAILED_SENSOR;
      kept.suspects[0].axes &= test.basis.parts[0].axes;
      const auto holds_it = [&](const tb_fault& it) {
        return is_conviction(it) && overlap(it.suspects[0], kept.suspects[0]);
      };
      if (std::ranges::none_of(found_, holds_it)) found_.push_back(kept);
    }
  }
}

/// A sensor that contradicts itself in both position and velocity has no solution worth the name.
void Isolation::spread() {
  for (tb_fault& fault : found_) {
    tb_part& part = fault.suspects[0];
    const Axes evident = FaultRecords(found_).evident(part.sensors);
    if (fault.evident != 0 && !incidence_.is_imu(part) && (part.axes & kPosition) != 0 &&
        (evident & kVelocity) != 0)
      part.axes |= kPosition;
  }
}

}  // namespace tb::diagnosis
