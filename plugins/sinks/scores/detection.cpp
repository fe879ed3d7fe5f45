#include "detection.hpp"

namespace tb::scores {

void Detection::add(const FaultEvent& event) {
  std::optional<std::size_t> narrows;
  for (std::size_t i = 0; i < alarms_.size(); ++i) {
    Alarm& alarm = alarms_[i];
    if (alarm.standing.to_ns != kForever || (event.suspects & ~alarm.suspects) != 0) continue;
    alarm.standing.to_ns = event.time_ns;
    narrows = i;
  }
  if (event.raised == 0) return;
  alarms_.push_back(
      {std::string(event.sensors.view()), event.suspects, {event.time_ns, kForever}, narrows});
}

Alarm::Verdict Detection::verdict_on(const Alarm& alarm) const {
  const Time time_ns = alarm.standing.from_ns;
  const std::uint64_t faulty = known_.faulty_at(time_ns);
  if ((alarm.suspects & faulty) != 0) return Alarm::kRight;
  std::uint64_t excused = known_.unscored_at(time_ns);
  for (const auto& [sensor, origins] : origins_) excused |= (origins & faulty) != 0 ? sensor : 0;
  if ((alarm.suspects & ~excused) == 0) return Alarm::kUnscored;
  if (!alarm.narrows) return faulty == 0 ? Alarm::kFalse : Alarm::kWrong;
  // A tie that held the culprit and narrows to a sound sensor has made a new mistake.
  return faulty != 0 && alarms_[*alarm.narrows].verdict == Alarm::kRight ? Alarm::kWrong
                                                                         : Alarm::kRepeated;
}

bool Detection::detects(const Alarm& alarm, const KnownFault& fault) const {
  if ((alarm.suspects & fault.sensors) == 0) return false;
  if (known_.is_on(fault, alarm.standing.from_ns)) return true;
  // A real fault may have begun on the ground, or be the last one going on.
  const Alarm* first = &alarm;
  while (first->verdict == Alarm::kRepeated) first = &alarms_[*first->narrows];
  return fault.is_labelled() && alarm.standing.holds(fault.onset_ns()) &&
         first->verdict != Alarm::kFalse && first->verdict != Alarm::kWrong;
}

Episode Detection::attribute(const KnownFault& fault) const {
  Episode episode;
  for (const Alarm& alarm : alarms_) {
    const Time time_ns = alarm.standing.from_ns;
    if (detects(alarm, fault)) {
      episode.delay_s =
          std::fmin(episode.delay_s, std::max(0.0, to_seconds(time_ns - fault.onset_ns())));
      if (episode.outcome == "isolated" || episode.outcome == "wrong") continue;
      episode.outcome = (alarm.suspects & ~fault.sensors) == 0 ? "isolated" : "ambiguous";
      episode.blamed = episode.outcome == "isolated" ? fault.sensor : alarm.sensors;
    } else if (alarm.verdict == Alarm::kWrong && known_.is_in_window(fault, time_ns) &&
               episode.outcome != "wrong") {
      episode.outcome = "wrong";
      episode.blamed = alarm.sensors;
    }
  }
  return episode;
}

void Detection::follow_error(const KnownFault& fault, Episode& episode, Pairs pairs,
                             double alert_limit_m) const {
  const auto passing = std::ranges::find_if(pairs, [&](const Comparison::Pair& pair) {
    return known_.is_in_window(fault, pair.reference.time_ns) && error_m(pair) > alert_limit_m;
  });
  episode.passed_limit = passing != pairs.end();
  if (episode.passed_limit) {
    episode.time_to_alert_s =
        episode.delay_s - to_seconds((*passing).reference.time_ns - fault.onset_ns());
  }
  if (std::isnan(episode.delay_s)) return;

  Time back_ns = fault.end_ns();
  for (const Alarm& alarm : alarms_) {
    if ((alarm.suspects & fault.sensors) != 0 &&
        (known_.is_in_window(fault, alarm.standing.from_ns) || alarm.standing.holds(back_ns))) {
      back_ns = std::max(back_ns, alarm.standing.to_ns);
    }
  }
  auto pair = std::ranges::lower_bound(pairs, back_ns, {},
                                       [](const auto& it) { return it.reference.time_ns; });
  for (; pair != pairs.end() && error_m(*pair) > alert_limit_m; ++pair) {
    back_ns = pair + 1 != pairs.end() ? pair[1].reference.time_ns : kForever;
  }
  if (back_ns != kForever) episode.time_to_recover_s = to_seconds(back_ns - fault.end_ns());
}

Figures Detection::judge_alarms(Span run) {
  const Spans healthy = known_.healthy(run);
  Figures figures{{"healthy_time", length_s(healthy)},
                  {"false_alarms", 0},
                  {"wrong_alarms", 0},
                  {"convicted_healthy", 0}};
  Spans alarmed;
  for (Alarm& alarm : alarms_) {
    alarm.verdict = verdict_on(alarm);
    if (alarm.verdict == Alarm::kFalse) ++figures["false_alarms"];
    if (alarm.verdict == Alarm::kWrong) ++figures["wrong_alarms"];
    const auto was_hit = [&](const KnownFault& it) {
      return it.onset_ns() <= alarm.standing.from_ns && (alarm.suspects & it.sensors) != 0;
    };
    if (alarm.verdict != Alarm::kRight && alarm.verdict != Alarm::kUnscored &&
        std::has_single_bit(alarm.suspects) && std::ranges::none_of(known_.all(), was_hit)) {
      figures["convicted_healthy"] = 1;
    }
    std::ranges::copy(without({alarm.standing}, known_.unscored(alarm.suspects)),
                      std::back_inserter(alarmed));
  }
  figures["alarmed_time"] = length_s(without(healthy, without(healthy, alarmed)));
  return figures;
}

Figures Detection::judge(Span run, Pairs pairs, double alert_limit_m) {
  Figures figures = judge_alarms(run);
  const double faults = figures["faults"] = static_cast<double>(known_.all().size());
  Figures counts;
  const auto average = [&](const char* key, double value) {
    if (!std::isnan(value)) figures[key] += (value - figures[key]) / ++counts[key];
  };
  const auto count = [&](const char* key, bool happened) { figures[key] += happened ? 1 : 0; };
  for (const KnownFault& fault : known_.all()) {
    Episode& episode = episodes_.emplace_back(attribute(fault));
    follow_error(fault, episode, pairs, alert_limit_m);
    const bool detected = !std::isnan(episode.delay_s);
    count("detected", detected);
    for (const char* outcome : {"isolated", "ambiguous", "wrong"}) {
      count(outcome, episode.outcome == outcome);
    }
    if (!pairs.empty()) count("missed_hazards", episode.passed_limit && !detected);
    count("unrecovered", detected && fault.has_ended && std::isnan(episode.time_to_recover_s));
    average("delay", episode.delay_s);
    average("time_to_alert", episode.time_to_alert_s);
    average("time_to_recover", episode.time_to_recover_s);
  }
  const double hits = faults > 0 ? figures["detected"] : 0;
  const double claims = hits + figures["false_alarms"] + figures["wrong_alarms"];
  if (claims > 0) figures["precision"] = hits / claims;
  if (faults > 0) figures["recall"] = hits / faults;
  if (claims + faults > 0) figures["f1"] = 2 * hits / (claims + faults);
  return figures;
}

bool Detection::warns_rightly(Time time_ns) const {
  return std::ranges::any_of(alarms_, [&](const Alarm& it) {
    return it.standing.holds(time_ns) &&
           (it.verdict == Alarm::kRight || (it.suspects & known_.faulty_at(time_ns)) != 0);
  });
}

}  // namespace tb::scores
