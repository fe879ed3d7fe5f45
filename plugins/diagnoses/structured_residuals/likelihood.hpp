#pragma once

#include "test_record.hpp"

// How much a test's result speaks for a fault in a part that it rests on, as the log of a
// likelihood ratio. Real errors have heavy tails, so these are far below the Gaussian ones.

namespace tb::diagnosis {

/// Of a confirmed alarm.
inline constexpr double kAlarm = 8;

/// If the fault would surely show in the test. It has grown at `speed_mps` for `age_s`, and
/// the test stood at the level `before`.
double log_ratio_now(const TestRecord& test, double before, double speed_mps, double age_s);

/// How high a test stood as `alarm` began; 0 for a supporting one, which may tell of a standing
/// risk.
double level_before(const TestRecord& test, const TestRecord& alarm);

/// The same for a transient test, by what it said as `alarm` began. If both give a velocity, it
/// must have seen that very step.
double log_ratio_at_onset(const TestRecord& test, const TestRecord& alarm);

/// If the fault shows in the test with only that probability.
double diluted(double log_ratio, double power);

}  // namespace tb::diagnosis
