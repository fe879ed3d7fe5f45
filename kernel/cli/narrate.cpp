#include <fmt/format.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

constexpr std::ptrdiff_t kMostFaultsTold = 10;

/// What mitigations did about a fault, from its onset to `end_ns`, each deed once.
std::string deeds(const kernel::Outcome& outcome, const FaultEvent& fault, Time end_ns) {
  Names done;
  for (const Action& action : outcome.actions) {
    std::string deed(action.action.view());
    if (deed.starts_with("phase: ")) deed.erase(0, deed.find(' ') + 1);
    if ((action.suspects & fault.suspects) != 0 && action.time_ns >= fault.onset_ns &&
        action.time_ns <= end_ns && std::ranges::count(done, deed) == 0) {
      done.push_back(deed);
    }
  }
  return done.empty() ? "No action was taken" : "Action: " + join(done, ", then ");
}

std::string tell(const kernel::Outcome& outcome, const FaultEvent& fault) {
  const auto since_start = [&](Time time_ns) { return to_seconds(time_ns - outcome.first_ns); };
  const auto next = std::ranges::find_if(outcome.faults, [&](const FaultEvent& event) {
    return &event > &fault && (event.suspects & ~fault.suspects) == 0;
  });
  std::string ending = "It had not recovered by the end";
  if (next != outcome.faults.end()) {
    ending = next->raised != 0
                 ? fmt::format("Narrowed down to {}", next->sensors.view())
                 : fmt::format("Healthy again at {:.2f} s", since_start(next->time_ns));
  }
  return fmt::format(
      "  {} failed {:.2f} s into the run ({}, found by '{}'). {}. {}.\n", fault.sensors.view(),
      since_start(fault.time_ns), fault.kind.view(), fault.detector.view(),
      deeds(outcome, fault, next != outcome.faults.end() ? next->time_ns : outcome.last_ns),
      ending);
}

/// The sensors with that verdict, by the reason for it.
std::map<std::string, Names> with_verdict(const kernel::Outcome& outcome, const char* verdict) {
  std::map<std::string, Names> groups;
  for (auto [sensor, said] : outcome.sensors) {
    if (said["verdict"] == verdict) groups[said["reason"]].push_back(sensor);
  }
  return groups;
}

std::string tell_verdicts(const kernel::Outcome& outcome) {
  std::string text;
  for (const auto& [verdict, heading] : {std::pair("failed", "Failed"),
                                         {"recovered", "Recovered"},
                                         {"healthy", "Healthy"},
                                         {"unchecked", "Unchecked"}}) {
    for (const auto& [reason, sensors] : with_verdict(outcome, verdict)) {
      text += fmt::format("{}: {}{}.\n", heading, join(sensors, ", "),
                          reason.empty() ? "" : " (" + reason + ")");
    }
  }
  return text;
}

std::string headline(const kernel::Outcome& outcome, std::ptrdiff_t raised) {
  if (raised > 0) return fmt::format("{} sensor fault{}", raised, raised > 1 ? "s" : "");
  if (outcome.sensors.empty()) return "No alarm, and no verdicts,";
  return with_verdict(outcome, "healthy").empty() ? "No sensor was checked" : "No sensor fault";
}

std::string tell_labels(const kernel::Outcome& outcome) {
  if (!outcome.figures.contains("labels")) return "";
  auto scores = outcome.figures.at("scores");
  return fmt::format(
      "Against the labels: {} of {} faults detected, {} wrong alarms during them, and {} false "
      "alarms in {:.0f} s of healthy time.\n",
      scores["detected"], scores["faults"], scores["wrong_alarms"], scores["false_alarms"],
      scores["healthy_time"]);
}

}  // namespace

std::string narrate(const kernel::Outcome& outcome) {
  const auto raised = std::ranges::count(outcome.faults, 1U, &FaultEvent::raised);
  std::string text =
      fmt::format("{} in {:.1f} s of data{}\n", headline(outcome, raised),
                  to_seconds(outcome.last_ns - outcome.first_ns), raised == 0 ? "." : ":");
  std::ptrdiff_t told = 0;
  for (const FaultEvent& fault : outcome.faults) {
    if (fault.raised != 0 && told++ < kMostFaultsTold) text += tell(outcome, fault);
  }
  if (raised > kMostFaultsTold) {
    text += fmt::format("  faults.csv has {} more.\n", raised - kMostFaultsTold);
  }
  text += tell_verdicts(outcome) + tell_labels(outcome);
  if (const auto scores = outcome.figures.find("scores");
      scores != outcome.figures.end() && scores->second.contains("ate_rmse")) {
    text += fmt::format("Error against truth: {:.3f} m RMS, {:.3f} m at most.\n",
                        scores->second.at("ate_rmse"), scores->second.at("max_error"));
  }
  if (const auto scores = outcome.figures.find("scores");
      scores != outcome.figures.end() && scores->second.contains("left_sensors_at")) {
    text +=
        fmt::format("The estimate diverged: {:.1f} s into the run it left all of its sensors.\n",
                    scores->second.at("left_sensors_at") - to_seconds(outcome.first_ns));
  }
  return text;
}

}  // namespace tb::cli
