#include "evidence.hpp"

#include "likelihood.hpp"

namespace tb::diagnosis {
namespace {

// The chance that a part sets off another's test, once it has set off its own by pulling the
// estimate.
constexpr double kAfterPulling = 0.3;
// Parts that lie together mostly agree with each other.
constexpr double kWithinSensor = 0.3;
constexpr double kUsualRateMps = 0.5;
// Results about the onset still come in for this long after an alarm is confirmed.
constexpr Time kStragglersNs = 2'000'000'000;

}  // namespace

void Evidence::remember_onsets() {
  const std::span<const TestRecord> tests = incidence_->tests();
  at_onset_.resize(tests.size());
  for (const TestRecord& alarm : tests) {
    std::vector<float>& row = at_onset_[incidence_->index_of(alarm)];
    row.resize(tests.size());
    if (!is_alarm(alarm) || incidence_->now_ns() - alarm.confirmed_ns > kStragglersNs) continue;
    std::ranges::transform(tests, row.begin(), [&](const TestRecord& test) {
      return static_cast<float>(test.has(TB_BASIS_TRANSIENT) ? log_ratio_at_onset(test, alarm)
                                                             : level_before(test, alarm));
    });
  }
}

double Evidence::log_ratio(const tb_part& part, const TestRecord& alarm) const {
  const TestRecord& measure = measuring(part, alarm);
  double sum = 0;
  for (const TestRecord& test : incidence_->tests()) {
    const double reach = incidence_->reach(test, part);
    const bool within =
        test.basis.part_count > 1 &&
        std::ranges::all_of(test.parts(), [&](const tb_part& it) { return overlap(it, part); });
    if (reach > 0 && is_alarm(test)) {
      sum += of_alarm(test, part, alarm) + (within ? std::log(kWithinSensor) : 0);
    } else if (reach == 1 && !within && bears_on(test, part, alarm)) {
      sum += of_other(test, part, alarm, measure);
    }
  }
  return sum;
}

/// The alarm that gives the size of the fault: the oldest that can, and one that goes on seeing it.
const TestRecord& Evidence::measuring(const tb_part& part, const TestRecord& alarm) const {
  const auto rank = [](const TestRecord& it) {
    return std::pair(it.has(TB_BASIS_TRANSIENT), it.confirmed_ns);
  };
  const TestRecord* best = &alarm;
  for (const TestRecord& test : incidence_->tests()) {
    if (is_alarm(test) && incidence_->reach(test, part) == 1 && test.speed_mps() > 0 &&
        (best->speed_mps() == 0 || rank(test) < rank(*best))) {
      best = &test;
    }
  }
  return *best;
}

double Evidence::of_alarm(const TestRecord& test, const tb_part& part,
                          const TestRecord& alarm) const {
  // A sensor's fault may well have two directions. That both alarm says no more for the IMU.
  if ((incidence_->open(test) & incidence_->open(alarm)) == 0 &&
      test.basis.parts[0].sensors == alarm.basis.parts[0].sensors)
    return 0;
  // Once a part is in a conflict, the estimate may have taken its side. Others' innovations then
  // only repeat the conflict, and must not count as fresh evidence against them.
  double reach = incidence_->reach(test, part);
  for (const TestRecord& earlier : incidence_->tests()) {
    if (is_alarm(earlier) && earlier.confirmed_ns < test.confirmed_ns &&
        incidence_->reach(earlier, part) == 1)
      reach = std::max(reach, earlier.has(TB_BASIS_PREDICTION) ? kAfterPulling : 1);
  }
  return kAlarm + std::log(reach);
}

/// Of a test that is quiet, or only supporting.
double Evidence::of_other(const TestRecord& test, const tb_part& part, const TestRecord& alarm,
                          const TestRecord& measure) const {
  const double power = std::clamp(test.basis.power, 0.0, 0.99);
  if (test.has(TB_BASIS_TRANSIENT)) {
    const TestRecord& onset = test.basis.blind_mps > 0 ? measure : alarm;
    // A spoofer pulls smoothly, and so does a fault that keeps speeding up: neither need have
    // stepped.
    const bool smooth =
        onset.accelerates() || ((part.axes & kPosition) != 0 && (part.axes & kVelocity) != 0);
    return diluted(smooth ? std::max(at_onset(onset, test), 0.0) : at_onset(onset, test), power);
  }
  if (!test.has(TB_BASIS_SUPPORTING) && test.alarmed_ns > alarm.onset_ns &&
      test.confirmed_ns < alarm.confirmed_ns + (alarm.confirmed_ns - alarm.onset_ns)) {
    return kAlarm / 2;  // it alarmed as this fault began, and has since sunk back
  }
  const double age_s =
      to_seconds(incidence_->now_ns() - std::max(alarm.onset_ns, test.running_since_ns));
  const double speed_mps = measure.speed_mps() > 0 ? measure.speed_mps() : kUsualRateMps;
  return diluted(log_ratio_now(test, at_onset(alarm, test), speed_mps, age_s), power);
}

/// Whether such a test is about the same trouble as the alarm. A quiet barometer does not clear a
/// level accelerometer, and a poor GNSS height does not accuse its Doppler.
bool Evidence::bears_on(const TestRecord& test, const tb_part& part,
                        const TestRecord& alarm) const {
  // A compass or a gyro can show in any direction. But a gyro need not, so only a high level
  // counts.
  const bool turns = (part.axes & TB_AXIS_YAW) != 0;
  const bool is_imu = incidence_->is_imu(part);
  const bool elsewhere = (incidence_->open(test) & incidence_->open(alarm)) == 0;
  if (elsewhere && (!turns || (is_imu && test.level < 0.5))) return false;
  if (turns || is_imu || !test.is_self_test()) return true;
  // A test against the prediction has already allowed for the noise that the sensor admits to.
  return std::ranges::any_of(incidence_->tests(), [&](const TestRecord& it) {
    return is_alarm(it) && !it.has(TB_BASIS_PREDICTION) && incidence_->open(it) != 0 &&
           names(it, test.basis.parts[0]);
  });
}

}  // namespace tb::diagnosis
