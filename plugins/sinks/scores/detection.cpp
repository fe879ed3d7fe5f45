#include "detection.hpp"

namespace tb::scores {

bool Detection::Alarm::names(std::string_view sensor) const {
  return ("|" + sensors + "|").find("|" + std::string(sensor) + "|") != std::string::npos;
}

void Detection::add(const std::string& channel, const Injection& injection) {
  if (injection.active != 0) episodes_.push_back({channel, injection});
  for (Episode& episode : episodes_) {
    if (injection.active == 0 && episode.channel == channel) {
      episode.end_ns = std::min(episode.end_ns, injection.time_ns);
    }
  }
}

void Detection::add(const FaultEvent& event) {
  bool narrows = false;
  for (Alarm& alarm : alarms_) {
    if (alarm.ended_ns != kForever || (event.suspects & ~alarm.suspects) != 0) continue;
    alarm.ended_ns = event.time_ns;
    narrows = true;
  }
  if (event.raised == 0) return;
  alarms_.push_back({std::string(event.sensors.view()), event.suspects, event.time_ns, narrows});
}

void Detection::add(const TestResult& result) {
  if (!(result.threshold > 0)) return;
  const double ratio = result.statistic / result.threshold;
  if (episodes_.empty()) healthy_peak_ = std::fmax(healthy_peak_, ratio);
  for (Episode& episode : episodes_) {
    if (covers(episode, result.time_ns)) episode.peak = std::fmax(episode.peak, ratio);
  }
}

bool Detection::covers(const Episode& episode, Time time_ns) const {
  return episode.onset.time_ns <= time_ns && time_ns - settle_ns_ < episode.end_ns;
}

bool Detection::is_healthy(Time time_ns) const {
  return std::ranges::none_of(episodes_, [&](const Episode& it) { return covers(it, time_ns); });
}

bool Detection::is_explained(const Alarm& alarm) const {
  return std::ranges::any_of(episodes_, [&](const Episode& it) {
    return covers(it, alarm.raised_ns) && alarm.names(it.onset.sensor.view());
  });
}

double Detection::healthy_s(Time first_ns, Time last_ns) const {
  Time healthy_ns = 0;
  for (const Episode& episode : episodes_) {  // they come in the order of their onsets
    healthy_ns += std::max<Time>(0, std::min(episode.onset.time_ns, last_ns) - first_ns);
    first_ns = std::max(first_ns, std::min(episode.end_ns, last_ns) + settle_ns_);
  }
  return to_seconds(healthy_ns + std::max<Time>(0, last_ns - first_ns));
}

void Detection::attribute(Episode& episode) const {
  const std::string_view sensor = episode.onset.sensor.view();
  for (const Alarm& alarm : alarms_) {
    if (!covers(episode, alarm.raised_ns) || episode.outcome == "isolated") continue;
    if (alarm.names(sensor)) {
      episode.delay_s =
          std::fmin(episode.delay_s, to_seconds(alarm.raised_ns - episode.onset.time_ns));
      episode.outcome = alarm.sensors == sensor ? "isolated" : "ambiguous";
      episode.blamed = alarm.sensors;
    } else if (episode.outcome == "missed" && !is_explained(alarm)) {
      episode.outcome = "wrong";
      episode.blamed = alarm.sensors;
    }
  }
}

void Detection::follow_error(Episode& episode, Pairs pairs, double alert_limit_m) const {
  const auto passing = std::ranges::find_if(pairs, [&](const Comparison::Pair& pair) {
    return covers(episode, pair.reference.time_ns) && error_m(pair) > alert_limit_m;
  });
  episode.passed_limit = passing != pairs.end();
  if (episode.passed_limit) {
    episode.time_to_alert_s =
        episode.delay_s - to_seconds((*passing).reference.time_ns - episode.onset.time_ns);
  }
  if (std::isnan(episode.delay_s)) return;

  Time back_ns = episode.end_ns;
  for (const Alarm& alarm : alarms_) {
    if (alarm.names(episode.onset.sensor.view()) &&
        (covers(episode, alarm.raised_ns) || alarm.stands(back_ns))) {
      back_ns = std::max(back_ns, alarm.ended_ns);
    }
  }
  auto pair = std::ranges::lower_bound(pairs, back_ns, {},
                                       [](const auto& it) { return it.reference.time_ns; });
  for (; pair != pairs.end() && error_m(*pair) > alert_limit_m; ++pair) {
    back_ns = pair + 1 != pairs.end() ? pair[1].reference.time_ns : kForever;
  }
  if (back_ns != kForever) episode.time_to_recover_s = to_seconds(back_ns - episode.end_ns);
}

Figures Detection::judge(Time first_ns, Time last_ns, Pairs pairs, double alert_limit_m) {
  Figures figures{{"faults", static_cast<double>(episodes_.size())},
                  {"healthy_time", healthy_s(first_ns, last_ns)},
                  {"false_alarms", 0},
                  {"convicted_healthy", 0}};
  if (!std::isnan(healthy_peak_)) figures["healthy_peak"] = healthy_peak_;
  for (const Alarm& alarm : alarms_) {
    if (!alarm.narrows && is_healthy(alarm.raised_ns)) ++figures["false_alarms"];
    const auto was_hit = [&](const Episode& it) {
      return it.onset.time_ns <= alarm.raised_ns && alarm.names(it.onset.sensor.view());
    };
    if (std::has_single_bit(alarm.suspects) && std::ranges::none_of(episodes_, was_hit))
      figures["convicted_healthy"] = 1;
  }
  Figures counts;
  const auto average = [&](const char* key, double value) {
    if (!std::isnan(value)) figures[key] += (value - figures[key]) / ++counts[key];
  };
  const auto count = [&](const char* key, bool happened) { figures[key] += happened ? 1 : 0; };
  for (Episode& episode : episodes_) {
    attribute(episode);
    follow_error(episode, pairs, alert_limit_m);
    const bool detected = !std::isnan(episode.delay_s);
    count("detected", detected);
    for (const char* outcome : {"isolated", "ambiguous", "wrong"}) {
      count(outcome, episode.outcome == outcome);
    }
    if (!pairs.empty()) count("missed_hazards", episode.passed_limit && !detected);
    count("unrecovered",
          detected && episode.end_ns != kForever && std::isnan(episode.time_to_recover_s));
    average("delay", episode.delay_s);
    average("time_to_alert", episode.time_to_alert_s);
    average("time_to_recover", episode.time_to_recover_s);
  }
  return figures;
}

Figures Detection::integrity(Pairs pairs) const {
  double misleading = 0;
  double healthy = 0;
  bool has_bounds = false;
  std::vector<double> bounds_m;
  for (const Comparison::Pair& pair : pairs) {
    const Time time_ns = pair.reference.time_ns;
    const double horizontal_m = pair.estimate.horizontal_bound_m;
    const double vertical_m = pair.estimate.vertical_bound_m;
    const auto [x, y, z] = pair.error_m();
    has_bounds |= std::isfinite(horizontal_m) || std::isfinite(vertical_m);
    if ((std::hypot(x, y) > horizontal_m || std::abs(z) > vertical_m) &&
        std::ranges::none_of(alarms_, [&](const Alarm& it) { return it.stands(time_ns); })) {
      ++misleading;
    }
    if (!is_healthy(time_ns)) continue;
    ++healthy;
    if (std::isfinite(horizontal_m)) bounds_m.push_back(horizontal_m);
  }
  Figures figures;
  if (has_bounds) figures["misleading_share"] = misleading / static_cast<double>(pairs.size());
  if (healthy > 0) figures["bound_availability"] = static_cast<double>(bounds_m.size()) / healthy;
  if (const std::size_t count = bounds_m.size(); count > 0) {
    std::ranges::sort(bounds_m);
    figures["bound_median"] = (bounds_m[(count - 1) / 2] + bounds_m[count / 2]) / 2;
  }
  return figures;
}

}  // namespace tb::scores
