#include "ranking.hpp"

#include <guard/directions.hpp>
#include <tuple>

namespace tb::diagnosis {
namespace {

// One failed part makes the sensor's others likelier to have failed.
constexpr double kContagion = 2;
// Evidence flickers as a fault sets in, so a lead of fewer margins than this must hold for a
// moment.
constexpr double kClearLead = 2;
constexpr Time kLeadNs = 600'000'000;
// A sensor that is just back, as from an outage, is often still settling.
constexpr Time kProbationNs = 10'000'000'000;

}  // namespace

void Ranking::prepare(FaultRecords before) {
  for (const tb_fault& fault : before) {
    if (fault.evident != 0)
      probation_ends_ns_[index_of_bit(fault.suspects[0].sensors)] =
          incidence_->now_ns() + kProbationNs;
  }
  evidence_.remember_onsets();
  leading_since_ns_.resize(incidence_->tests().size());
}

tb_fault Ranking::explain(const TestRecord& alarm, FaultRecords found, FaultRecords before) {
  const Sensors& sensors = incidence_->sensors();
  std::uint64_t involved = alarm.has(TB_BASIS_PREDICTION) ? alarm.fused_sensors : 0;
  for (const tb_part& part : alarm.parts()) involved |= part.sensors;
  if ((involved & sensors.derived) != 0) involved |= alarm.fused_sensors & sensors.imus;
  hypotheses_.clear();
  for_each_sensor(involved, [&](std::uint64_t sensor) { propose_parts_of(sensor, alarm); });
  if (hypotheses_.empty()) return {};
  propose_common_causes(found);

  for (Hypothesis& it : hypotheses_) {
    const bool has_failed = std::ranges::any_of(found, [&](const tb_fault& fault) {
      return fault.isolated != 0 && axes_of(fault, it.part.sensors) != 0;
    });
    it.score += (has_failed ? kContagion : 0) + loyalty(it.part, before) +
                evidence_.log_ratio(it.part, alarm);
  }
  std::ranges::sort(hypotheses_, std::greater(), [](const Hypothesis& it) {
    return std::tuple(it.score, it.part.sensors, it.part.axes);
  });

  const tb_fault fault = down_to(hypotheses_[0].score - settings_.margin);
  // Once the IMU is in dispute the filter follows its rival, whose tests then fall quiet whoever is
  // right. So an alarm that has died down cannot begin an IMU's conviction.
  if (fault.isolated != 0 && alarm.state == TB_RECOVERING &&
      incidence_->is_imu(fault.suspects[0]) &&
      loyalty(fault.suspects[0], before) < settings_.margin) {
    return down_to(best_rival_score());
  }
  if (const Hypothesis* rival = rival_on_probation(alarm);
      rival != nullptr && fault.isolated != 0 &&
      loyalty(fault.suspects[0], before) < settings_.margin) {
    return down_to(rival->score);
  }
  const Time now_ns = incidence_->now_ns();
  Time& leading_since_ns = leading_since_ns_[incidence_->index_of(alarm)];
  if (fault.isolated == 0 || now_ns == alarm.confirmed_ns) leading_since_ns = now_ns;
  const bool is_firm = fault.isolated == 0 ||
                       loyalty(fault.suspects[0], before) == settings_.margin ||
                       now_ns - leading_since_ns >= kLeadNs;
  return is_firm ? fault : down_to(hypotheses_[0].score - (kClearLead * settings_.margin));
}

/// Each with its prior as its score.
void Ranking::propose_parts_of(std::uint64_t sensor, const TestRecord& alarm) {
  const auto add = [&](Axes axes, double log_prior) {
    const tb_part part{sensor, axes};
    // A part that could only have pulled the estimate is no suspect without an alarm of its own.
    const auto accuses = [&](const TestRecord& it) {
      return it.is_confirmed() && incidence_->reach(it, part) == 1;
    };
    if (incidence_->reach(alarm, part) > 0 && std::ranges::any_of(incidence_->tests(), accuses))
      hypotheses_.push_back({part, log_prior});
  };
  const auto& log_priors = incidence_->sensors().log_priors[index_of_bit(sensor)];
  if (incidence_->is_imu({sensor, 0})) {
    add(kAccelerometer, log_priors[kVelocityPart]);
    add(kGyro, log_priors[kAttitudePart]);
    return;
  }

  // What its innovations measure, or if it has none, what the alarm says of it.
  Axes axes = incidence_->sensors().axes[index_of_bit(sensor)];
  for (const tb_part& part : alarm.parts())
    axes |= axes == 0 && (part.sensors & sensor) != 0 ? part.axes : 0;
  const Axes open = incidence_->open(alarm);
  const Axes position = axes & open & kPosition;
  const Axes velocity = axes & open & kVelocity;
  const bool vertical = position == TB_AXIS_Z;
  const double position_prior = log_priors[vertical ? kHeightPart : kPositionPart];
  const Axes own = alarm.basis.parts[0].sensors == sensor ? alarm.basis.parts[0].axes & open : 0;
  if ((own & kMotionAxes) != 0 && (own & ~kMotionAxes) != 0)
    return add(own, position_prior);  // a pose that is off as a whole
  add(position, position_prior);
  add(velocity, log_priors[kVelocityPart]);
  add(axes & ~kMotionAxes, log_priors[kAttitudePart]);
  if (position != 0 && velocity != 0)
    add(position | velocity, position_prior + (vertical ? settings_.log_together_vertical
                                                        : settings_.log_together_level));
}

/// Twins share their air, their sky and their steel. That two of them agree against a third sensor
/// is little more than one saying so.
void Ranking::propose_common_causes(FaultRecords found) {
  const Sensors& sensors = incidence_->sensors();
  for (std::size_t i = 0, count = hypotheses_.size(); i < count; ++i) {
    const Hypothesis one = hypotheses_[i];
    tb_part all{0, one.part.axes};
    for_each_sensor(
        sensors.twins[index_of_bit(one.part.sensors)] & ~sensors.imus, [&](std::uint64_t twin) {
          if ((sensors.axes[index_of_bit(twin)] & all.axes & ~found.convicted(twin)) != 0)
            all.sensors |= twin;
        });
    const auto is_same = [&](const Hypothesis& it) {
      return it.part.sensors == all.sensors && it.part.axes == all.axes;
    };
    if (std::popcount(all.sensors) > 1 && std::ranges::none_of(hypotheses_, is_same))
      hypotheses_.push_back({all, one.score + settings_.log_common_cause});
  }
}

double Ranking::loyalty(const tb_part& part, FaultRecords before) const {
  double bonus = 0;
  for (const tb_fault& fault : before) {
    const Axes named = axes_of(fault, part.sensors);
    // Of parts that go together, each must have been named.
    const bool was_named = (named & part.axes) != 0 && (part.sensors & ~sensors_of(fault)) == 0 &&
                           ((part.axes & kPosition) == 0 || (named & kPosition) != 0) &&
                           ((part.axes & kVelocity) == 0 || (named & kVelocity) != 0);
    // A finding that took a drift for steady is void once the drift speeds up.
    if (was_named && !incidence_->tests()[fault.tests[0]].accelerates())
      bonus = std::max(bonus, fault.isolated != 0 ? settings_.margin : settings_.margin / 2);
  }
  return bonus;
}

/// Of another sensor than the leader's, or the leader's own if there is none.
double Ranking::best_rival_score() const {
  const auto rival = std::ranges::find_if(hypotheses_, [&](const Hypothesis& it) {
    return (it.part.sensors & hypotheses_[0].part.sensors) == 0;
  });
  return (rival != hypotheses_.end() ? *rival : hypotheses_[0]).score;
}

/// A sensor that has only just failed by itself cannot be the witness that convicts another.
const Ranking::Hypothesis* Ranking::rival_on_probation(const TestRecord& alarm) const {
  const auto rival = std::ranges::find_if(hypotheses_, [&](const Hypothesis& it) {
    return (it.part.sensors & hypotheses_[0].part.sensors) == 0 && names(alarm, it.part) &&
           incidence_->now_ns() < probation_ends_ns_[index_of_bit(it.part.sensors)];
  });
  return rival != hypotheses_.end() ? &*rival : nullptr;
}

/// The finding, if every hypothesis that reaches this score is still in the running.
tb_fault Ranking::down_to(double score) const {
  const auto beaten = [&](const Hypothesis& it) { return it.score < score; };
  const std::span rivals(hypotheses_.begin(), std::ranges::find_if(hypotheses_, beaten));
  tb_fault fault{};
  // Rivals that overlap the best agree with it. The two halves of an IMU get the same treatment.
  tb_part best = rivals[0].part;
  for (const Hypothesis& it : rivals)
    best.axes |= incidence_->is_imu(best) && it.part.sensors == best.sensors ? it.part.axes : 0;
  if (std::ranges::all_of(rivals, [&](const Hypothesis& it) { return overlap(it.part, best); })) {
    // Twins go out together only if none of them alone will do.
    std::uint64_t common = best.sensors;
    for (const Hypothesis& it : rivals) common &= it.part.sensors;
    if (common != 0) best.sensors = common;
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

}  // namespace tb::diagnosis
