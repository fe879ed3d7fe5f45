#include "isolation.hpp"

#include <guard/directions.hpp>
#include <tuple>

#include "likelihood.hpp"

namespace tb::diagnosis {
namespace {

// A sensor reaches another's innovations only by pulling the estimate.
constexpr double kThroughEstimate = 0.02;
constexpr double kAfterPulling = 0.3;
// Parts that lie together mostly agree with each other.
constexpr double kWithinSensor = 0.3;
// One failed part makes the sensor's others likelier to have failed.
constexpr double kContagion = 2;
constexpr double kClearLead = 2;
constexpr Time kLeadNs = 600'000'000;
constexpr double kUsualRateMps = 0.5;
constexpr Time kOnsetSlackNs = 2'000'000'000;
// For this long after a conviction, alarms that the part caused by pulling the estimate may last.
constexpr Time kAftermathNs = 3'000'000'000;

std::size_t index_of_bit(std::uint64_t sensor) {
  return static_cast<std::size_t>(std::countr_zero(sensor));
}

bool overlap(const tb_part& a, const tb_part& b) {
  return (a.sensors & b.sensors) != 0 && (a.axes & b.axes) != 0;
}

bool names(const TestRecord& test, const tb_part& part) {
  return std::ranges::any_of(test.parts(), [&](const tb_part& it) { return overlap(it, part); });
}

bool is_alarm(const TestRecord& test) {
  return test.is_confirmed() && !test.has(TB_BASIS_SUPPORTING);
}

}  // namespace

std::span<const tb_fault> Isolation::run(std::span<const TestRecord> tests, const Sensors& sensors,
                                         Time now_ns) {
  tests_ = tests;
  sensors_ = &sensors;
  now_ns_ = now_ns;
  before_.swap(found_);
  found_.clear();
  remember_onsets();
  open_.assign(tests.size(), 0);
  owners_.resize(tests.size());
  leading_since_ns_.resize(tests.size());
  for (const TestRecord& test : tests) {
    if (!test.is_confirmed()) owners_[index_of(test)] = {};
    if (test.is_confirmed() && test.is_self_test()) owners_[index_of(test)] = test.basis.parts[0];
    Axes named = 0;
    for (const tb_part& part : test.parts())
      named |= (part.sensors & ~sensors.imus) != 0 ? part.axes : 0;
    if (test.is_confirmed() || test.is_running(now_ns))
      open_[index_of(test)] = named != 0 ? directions_of(named) : kAllAxes;
  }

  while (const TestRecord* alarm = next_alarm()) {
    const Axes open = open_[index_of(*alarm)];
    tb_fault fault{0, 1, 1, 1, 0, {owners_[index_of(*alarm)]}, {}, 0, ""};
    if (const tb_fault* old = fault.suspects[0].sensors == 0 ? settled(*alarm) : nullptr) {
      fault = *old;
      fault.test_count = 0;
    } else if (fault.suspects[0].sensors == 0) {
      propose(*alarm);
      fault = choose(*alarm);
    }
    if (fault.suspect_count > 0) record(fault, *alarm);
    if (open_[index_of(*alarm)] == open) open_[index_of(*alarm)] = 0;
  }
  prolong();
  spread();
  return found_;
}

/// Self-tests first, since they need no inference.
const TestRecord* Isolation::next_alarm() const {
  const auto rank = [&](const TestRecord& it) {
    return std::tuple(!it.is_self_test(), owners_[index_of(it)].sensors == 0, it.confirmed_ns);
  };
  const TestRecord* first = nullptr;
  for (const TestRecord& test : tests_) {
    if (is_alarm(test) && open_[index_of(test)] != 0 &&
        (first == nullptr || rank(test) < rank(*first)))
      first = &test;
  }
  return first;
}

/// The conviction behind an alarm that is dying down. What is left of the evidence must not be
/// weighed afresh, since the tests that accused the part may have been the first to fall quiet.
const tb_fault* Isolation::settled(const TestRecord& alarm) const {
  if (alarm.state != TB_RECOVERING) return nullptr;
  const auto found = std::ranges::find_if(before_, [&](const tb_fault& it) {
    return it.isolated != 0 &&
           std::count(it.tests, it.tests + it.test_count, index_of(alarm)) > 0 &&
           dependence(alarm, it.suspects[0]) == 1;
  });
  return found != before_.end() ? &*found : nullptr;
}

/// A transient test has fallen quiet again by the time that a drift shows.
void Isolation::remember_onsets() {
  at_onset_.resize(tests_.size());
  for (const TestRecord& alarm : tests_) {
    std::vector<float>& peaks = at_onset_[index_of(alarm)];
    peaks.resize(tests_.size());
    if (!is_alarm(alarm) || now_ns_ - alarm.confirmed_ns > kOnsetSlackNs) continue;
    for (const TestRecord& test : tests_) {
      peaks[index_of(test)] =
          static_cast<float>(test.has(TB_BASIS_TRANSIENT) ? log_ratio_at_onset(test, alarm)
                                                          : level_before(test, alarm));
    }
  }
}

void Isolation::propose(const TestRecord& alarm) {
  hypotheses_.clear();
  std::uint64_t involved = alarm.has(TB_BASIS_PREDICTION) ? alarm.fused_sensors : 0;
  for (const tb_part& part : alarm.parts()) involved |= part.sensors;
  if ((involved & sensors_->derived) != 0) involved |= alarm.fused_sensors & sensors_->imus;
  for_each_sensor(involved, [&](std::uint64_t sensor) {
    Axes axes = sensors_->axes[index_of_bit(sensor)];
    for (const tb_part& part : alarm.parts())
      axes |= axes == 0 && (part.sensors & sensor) != 0 ? part.axes : 0;
    propose_parts_of(sensor, axes, alarm);
  });
}

void Isolation::propose_parts_of(std::uint64_t sensor, Axes axes, const TestRecord& alarm) {
  const auto& log_priors = sensors_->log_priors[index_of_bit(sensor)];
  const bool has_failed = std::ranges::any_of(
      found_, [&](const tb_fault& it) { return it.isolated != 0 && axes_of(it, sensor) != 0; });
  const auto add = [&](Axes part_axes, double log_prior) {
    const tb_part part{sensor, part_axes};
    // A part that could only have pulled the estimate is no suspect without an alarm of its own.
    const auto accuses = [&](const TestRecord& it) {
      return it.is_confirmed() && dependence(it, part) == 1;
    };
    if (dependence(alarm, part) == 0 || std::ranges::none_of(tests_, accuses)) return;
    hypotheses_.push_back({part, log_prior + (has_failed ? kContagion : 0) + loyalty(part) +
                                     evidence_for(part, alarm)});
  };
  if ((sensor & sensors_->imus) != 0) {
    add(kAccelerometer, log_priors[kVelocityPart]);
    add(kGyro, log_priors[kAttitudePart]);
    return;
  }
  const Axes open = open_[index_of(alarm)];
  const Axes position = axes & open & kPosition;
  const Axes velocity = axes & open & kVelocity;
  const double position_prior = log_priors[position == TB_AXIS_Z ? kHeightPart : kPositionPart];
  if (const tb_part& own = alarm.basis.parts[0]; own.sensors == sensor &&
                                                 (own.axes & open & kMotionAxes) != 0 &&
                                                 (own.axes & open & ~kMotionAxes) != 0)
    return add(own.axes & open, position_prior);  // a pose that is off in both is off as a whole
  add(position, position_prior);
  add(velocity, log_priors[kVelocityPart]);
  add(axes & ~kMotionAxes, log_priors[kAttitudePart]);
  if (position != 0 && velocity != 0)
    add(position | velocity,
        position_prior + (position == TB_AXIS_Z ? log_together_.vertical : log_together_.level));
}

/// How surely a fault in the part reaches the test, from 0 to 1.
double Isolation::dependence(const TestRecord& test, const tb_part& part) const {
  const Axes open = open_[index_of(test)];
  const bool predicted = test.has(TB_BASIS_PREDICTION) && (test.fused_sensors & part.sensors) != 0;
  if (open == 0 || part.axes == 0) return 0;
  if (is_imu(part)) {
    const bool derived =
        (test.fused_sensors & part.sensors) != 0 && (part.axes & kAccelerometer) != 0 &&
        std::ranges::any_of(
            test.parts(), [&](const tb_part& it) { return (it.sensors & sensors_->derived) != 0; });
    const bool on_imu =
        std::ranges::any_of(test.parts(), [&](const tb_part& it) { return is_imu(it); });
    return names(test, part) || derived || (predicted && !on_imu) ? 1 : 0;
  }
  if (names(test, {part.sensors, part.axes & open})) return 1;
  // A wrong heading turns the IMU's level acceleration.
  const Axes reach = directions_of(part.axes) | ((part.axes & TB_AXIS_YAW) != 0 ? kLevelAxes : 0);
  return predicted && (reach & open) != 0 ? kThroughEstimate : 0;
}

double Isolation::evidence_for(const tb_part& part, const TestRecord& alarm) const {
  // The oldest alarm that knows the size of the fault, and of those one that goes on seeing it.
  const TestRecord* sized = &alarm;
  for (const TestRecord& test : tests_) {
    if (is_alarm(test) && dependence(test, part) == 1 && test.speed_mps() > 0 &&
        (sized->speed_mps() == 0 ||
         std::pair(test.has(TB_BASIS_TRANSIENT), test.confirmed_ns) <
             std::pair(sized->has(TB_BASIS_TRANSIENT), sized->confirmed_ns)))
      sized = &test;
  }
  const double speed_mps = sized->speed_mps() > 0 ? sized->speed_mps() : kUsualRateMps;

  double sum = 0;
  for (const TestRecord& test : tests_) {
    const double reach = dependence(test, part);
    if (reach == 0) continue;
    const bool within =
        test.basis.part_count > 1 &&
        std::ranges::all_of(test.parts(), [&](const tb_part& it) { return overlap(it, part); });
    if (is_alarm(test)) {
      sum += weigh_alarm(test, part, alarm) + (within ? std::log(kWithinSensor) : 0);
      continue;
    }
    if (within || reach < 1 || !bears_on(test, part, alarm)) continue;
    if (test.alarmed_ns > alarm.onset_ns && !test.has(TB_BASIS_SUPPORTING | TB_BASIS_TRANSIENT) &&
        test.confirmed_ns < alarm.confirmed_ns + (alarm.confirmed_ns - alarm.onset_ns)) {
      sum += diluted(kAlarm / 2, reach);  // it alarmed as this fault began, and has since sunk back
      continue;
    }
    const double age_s = to_seconds(now_ns_ - std::max(alarm.onset_ns, test.running_since_ns));
    const TestRecord& onset = test.basis.blind_mps > 0 ? *sized : alarm;
    double at_onset = at_onset_[index_of(onset)][index_of(test)];
    const double before = at_onset_[index_of(alarm)][index_of(test)];
    // A spoofer pulls smoothly, and so does a fault that keeps speeding up.
    if (onset.accelerates() || ((part.axes & kPosition) != 0 && (part.axes & kVelocity) != 0))
      at_onset = std::max(at_onset, 0.0);
    sum += diluted(
        test.has(TB_BASIS_TRANSIENT) ? at_onset : log_ratio_now(test, before, speed_mps, age_s),
        reach * std::clamp(test.basis.power, 0.0, 0.99));
  }
  return sum;
}

double Isolation::weigh_alarm(const TestRecord& test, const tb_part& part,
                              const TestRecord& alarm) const {
  // A sensor's fault may well have two directions. That both alarm says no more for the IMU.
  if ((open_[index_of(test)] & open_[index_of(alarm)]) == 0 &&
      test.basis.parts[0].sensors == alarm.basis.parts[0].sensors)
    return 0;
  // Once a part is in a conflict, the estimate may have taken its side. Others' innovations then
  // only repeat the conflict, and must not count as fresh evidence against them.
  double reach = dependence(test, part);
  for (const TestRecord& earlier : tests_) {
    if (is_alarm(earlier) && earlier.confirmed_ns < test.confirmed_ns &&
        dependence(earlier, part) == 1)
      reach = std::max(reach, earlier.has(TB_BASIS_PREDICTION) ? kAfterPulling : 1);
  }
  return kAlarm + std::log(reach);
}

/// Whether a test that raises no fault is about the same trouble as the alarm. A quiet barometer
/// does not clear a level accelerometer, and a poor GNSS height does not accuse its Doppler.
bool Isolation::bears_on(const TestRecord& test, const tb_part& part,
                         const TestRecord& alarm) const {
  const bool turns = (part.axes & TB_AXIS_YAW) != 0;
  const bool elsewhere = (open_[index_of(test)] & open_[index_of(alarm)]) == 0;
  if (elsewhere && (!turns || (is_imu(part) && test.level < 0.5))) return false;
  if (turns || is_imu(part) || !test.is_self_test()) return true;
  // A test against the prediction has already allowed for the noise that the sensor admits to.
  return std::ranges::any_of(tests_, [&](const TestRecord& it) {
    return is_alarm(it) && !it.has(TB_BASIS_PREDICTION) && open_[index_of(it)] != 0 &&
           names(it, test.basis.parts[0]);
  });
}

double Isolation::loyalty(const tb_part& part) const {
  double bonus = 0;
  for (const tb_fault& fault : before_) {
    const Axes named = axes_of(fault, part.sensors);
    // Of parts that go together, each must have been named.
    const bool was_named = (named & part.axes) != 0 &&
                           ((part.axes & kPosition) == 0 || (named & kPosition) != 0) &&
                           ((part.axes & kVelocity) == 0 || (named & kVelocity) != 0);
    if (was_named && !tests_[fault.tests[0]].accelerates())
      bonus = std::max(bonus, fault.isolated != 0 ? margin_ : margin_ / 2);
  }
  return bonus;
}

tb_fault Isolation::choose(const TestRecord& alarm) {
  if (hypotheses_.empty()) return {};
  std::ranges::sort(hypotheses_, std::greater(), [](const Hypothesis& it) {
    return std::tuple(it.score, it.part.sensors, it.part.axes);
  });
  // Evidence flickers as a fault sets in, so a narrow lead must hold for a moment.
  const tb_fault fault = within(margin_);
  Time& leading_since_ns = leading_since_ns_[index_of(alarm)];
  if (fault.isolated == 0 || now_ns_ == alarm.confirmed_ns) leading_since_ns = now_ns_;
  if (fault.isolated == 0 || loyalty(fault.suspects[0]) == margin_ ||
      now_ns_ - leading_since_ns >= kLeadNs)
    return fault;
  return within(kClearLead * margin_);
}

/// The finding, if every hypothesis that is this near the best is still in the running.
tb_fault Isolation::within(double margin) const {
  const auto beaten = [&](const Hypothesis& it) {
    return it.score < hypotheses_[0].score - margin;
  };
  const std::span rivals(hypotheses_.begin(), std::ranges::find_if(hypotheses_, beaten));
  tb_fault fault{};
  // Rivals that overlap the best agree with it. The two halves of an IMU get the same treatment.
  tb_part best = rivals[0].part;
  for (const Hypothesis& it : rivals)
    best.axes |= is_imu(best) && it.part.sensors == best.sensors ? it.part.axes : 0;
  if (std::ranges::all_of(rivals, [&](const Hypothesis& it) { return overlap(it.part, best); })) {
    fault.isolated = fault.suspect_count = 1;
    fault.suspects[0] = best;
    return fault;
  }
  for (const Hypothesis& it : rivals) {
    const std::span listed(fault.suspects, fault.suspect_count);
    if (const auto same = std::ranges::find(listed, it.part.sensors, &tb_part::sensors);
        same != listed.end()) {
      same->axes |= it.part.axes;
    } else if (fault.suspect_count < TB_MAX_PARTS) {
      fault.suspects[fault.suspect_count++] = it.part;
    }
  }
  return fault;
}

/// Sets aside the tests that the fault explains, and lists those among them that alarm.
void Isolation::record(tb_fault fault, const TestRecord& lead) {
  const tb_part& first = fault.suspects[0];
  Time& convicted_ns =
      convicted_ns_[index_of_bit(first.sensors)][(first.axes & kPosition) != 0 ? 0 : 1];
  const bool is_new = std::ranges::none_of(before_, [&](const tb_fault& it) {
    return it.isolated != 0 && overlap(it.suspects[0], first);
  });
  if (fault.isolated != 0 && is_new) convicted_ns = now_ns_;
  const auto has_pulled = [&](const TestRecord& test) {
    return is_alarm(test) &&
           (fault.isolated == 0 || test.state == TB_RECOVERING ||
            (test.confirmed_ns <= convicted_ns && now_ns_ - convicted_ns < kAftermathNs));
  };
  // The rest of a sensor that contradicts itself is no last resort either.
  if (fault.isolated != 0 && (FaultRecords(found_.data(), found_.size()).evident(first.sensors) &
                              directions_of(first.axes)) != 0)
    fault.evident = 1;

  fault.state = lead.state;
  fault.onset_ns = lead.onset_ns;
  fault.tests[fault.test_count++] = static_cast<std::uint32_t>(index_of(lead));
  for (const TestRecord& test : tests_) {
    // A fault explains no alarm that came before it, and no other sensor's self-test.
    if (&test != &lead && is_alarm(test) && test.confirmed_ns < lead.onset_ns - kOnsetSlackNs)
      continue;
    // Nor does an evident fault that is over: a sensor that is back may find the estimate adrift.
    if (fault.evident != 0 && lead.state == TB_RECOVERING && test.state == TB_FAILED_SENSOR)
      continue;
    Axes explained = 0;
    bool direct = false;
    for (const tb_part& part : suspects_of(fault)) {
      const double reach = dependence(test, part);
      if (reach == 0 || (reach < 1 && !has_pulled(test))) continue;
      direct |= reach == 1;
      explained |= is_imu(part) || reach < 1 ? kAllAxes : directions_of(part.axes);
    }
    open_[index_of(test)] &= ~explained;
    if (!direct || !is_alarm(test) || &test == &lead) continue;
    if (test.state == TB_FAILED_SENSOR) fault.state = TB_FAILED_SENSOR;
    fault.onset_ns = std::min(fault.onset_ns, test.onset_ns);
    if (fault.test_count < TB_MAX_FAULT_TESTS)
      fault.tests[fault.test_count++] = static_cast<std::uint32_t>(index_of(test));
    if (fault.evident != 0 && !test.has(TB_BASIS_PREDICTION) && !test.is_self_test() &&
        test.onset_ns > lead.onset_ns - kOnsetSlackNs) {
      owners_[index_of(test)] = {first.sensors, 0};
      for (const tb_part& part : test.parts())
        owners_[index_of(test)].axes |= overlap(part, first) ? part.axes : 0;
    }
    // Two self-tests of one sensor may name different parts.
    if (fault.evident != 0 && test.is_self_test())
      fault.suspects[0].axes |= test.basis.parts[0].axes;
  }
  found_.push_back(fault);
}

/// A conviction stands while a supporting test of the same part alarms. So it does not end merely
/// because the estimate has learned to live with the fault.
void Isolation::prolong() {
  for (const tb_fault& old : before_) {
    for (const TestRecord& test : tests_) {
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
    const Axes evident = FaultRecords(found_.data(), found_.size()).evident(part.sensors);
    if (fault.evident != 0 && !is_imu(part) && (part.axes & kPosition) != 0 &&
        (evident & kVelocity) != 0)
      part.axes |= kPosition;
  }
}

}  // namespace tb::diagnosis
