#include "likelihood.hpp"

namespace tb::diagnosis {
namespace {

constexpr double kSharpness = 16;  // as if every threshold stood at 4 sigmas
constexpr double kUsualLevel = 0.45;
constexpr double kHighestExpected = 1.2;
// Sampling and the filter's own response hide some of a step. One that is plainly there, and in the
// right direction, never counts against the part.
constexpr double kShareOfStep = 0.85;
constexpr double kHighestStep = 1.5;
constexpr Time kOnsetSlackNs = 1'250'000'000;

/// Of a test that stands at `level`, when the fault would put it at `expected`. Levels that are
/// usual for a healthy test speak for no fault.
double log_ratio(double level, double expected) {
  const double excess = level > expected / 2
                            ? std::max(level - std::max(expected / 2, kUsualLevel), 0.0)
                            : level - (expected / 2);
  return std::min(kSharpness * std::min(expected, kHighestExpected) * excess, kAlarm);
}

}  // namespace

double log_ratio_now(const TestRecord& test, double before, double speed_mps, double age_s) {
  // A poor sensor keeps its tests high. Only what has come since speaks of this fault.
  const double old = std::max((before * before) - (kUsualLevel * kUsualLevel / 2), 0.0);
  const double level = std::max(std::sqrt(std::max((test.level * test.level) - old, 0.0)),
                                std::min(test.level, kUsualLevel));
  const double blind_m = test.basis.blind_m + (test.basis.blind_mps * age_s);
  return log_ratio(level,
                   blind_m > 0 ? std::min(speed_mps * age_s / blind_m, kHighestExpected) : 1);
}

double level_before(const TestRecord& test, const TestRecord& alarm) {
  float level = 0;
  test.for_each_peak(alarm.judged_onset_ns - kOnsetSlackNs, alarm.judged_onset_ns,
                     [&](const TestRecord::Peak& it) { level = std::max(level, it.level); });
  return test.has(TB_BASIS_SUPPORTING) ? 0 : level;
}

double log_ratio_at_onset(const TestRecord& test, const TestRecord& alarm) {
  // The onset of a drift is mostly put too early.
  const Time from_ns = alarm.judged_onset_ns - kOnsetSlackNs;
  const Time to_ns =
      alarm.judged_onset_ns + kOnsetSlackNs + ((alarm.confirmed_ns - alarm.judged_onset_ns) / 4);
  if (test.basis.blind_mps == 0) {
    float level = 0;
    test.for_each_peak(from_ns, to_ns,
                       [&](const TestRecord::Peak& it) { level = std::max(level, it.level); });
    return log_ratio(level, 1);
  }

  const Triple& rate_mps = alarm.judged_rate_mps;
  const double speed_mps = std::hypot(rate_mps[0], rate_mps[1], rate_mps[2]);
  if (speed_mps == 0 || alarm.has(TB_BASIS_TRANSIENT)) return 0;
  const tb_part& own = test.basis.parts[0];
  const tb_part& first = alarm.basis.parts[0];
  // The rate is that of the alarm's first part, and of any twin that fails along with it.
  const bool is_first =
      (own.axes & first.axes) != 0 &&
      ((own.sensors & first.sensors) != 0 || (own.sensors & alarm.basis.parts[1].sensors) == 0);
  const double sign = is_first ? 1 : -1;
  // The step may have come at any of these moments, so its likelihood is their mean.
  double sum = 0;
  int count = 0;
  test.for_each_peak(from_ns, to_ns, [&](const TestRecord::Peak& it) {
    if (it.blind_mps == 0) return;
    double along_mps = 0;
    for (std::size_t i = 0; i < 3; ++i)
      along_mps += sign * it.rate_mps[i] * rate_mps[i] / speed_mps;
    sum += std::exp(log_ratio(along_mps / it.blind_mps,
                              std::min(kShareOfStep * speed_mps / it.blind_mps, kHighestStep)));
    ++count;
  });
  return count > 0 ? std::log(sum / count) : 0;
}

double diluted(double log_ratio, double power) {
  return std::log(1 - power + (power * std::exp(log_ratio)));
}

}  // namespace tb::diagnosis
