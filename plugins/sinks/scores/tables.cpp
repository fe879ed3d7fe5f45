#include "tables.hpp"

namespace tb::scores {

std::string fault_table(const KnownFaults& known, const Detection& detection, const Peaks& peaks,
                        Span run) {
  std::string text = "onset,sensor,kind,outcome,blamed,size,delay,peak,length,injector\n";
  for (std::size_t i = 0; i < known.all().size(); ++i) {
    const KnownFault& fault = known.all()[i];
    const Episode& episode = detection.episodes()[i];
    append_seconds(text, fault.onset_ns());
    for (const std::string& cell : {fault.sensor, fault.kind, episode.outcome, episode.blamed})
      append_csv_text(text += ',', cell);
    const Time length_ns = std::min(fault.bursts[0].to_ns, run.to_ns) - fault.onset_ns();
    for (const double number :
         {fault.size, episode.delay_s, peaks.during(i), to_seconds(length_ns)}) {
      text += ',';
      if (!std::isnan(number)) append_number(text, number);
    }
    append_csv_text(text += ',', fault.name);
    text += '\n';
  }
  return text;
}

std::string alarm_table(const Detection& detection) {
  std::string text = "time,sensor,verdict\n";
  for (const Alarm& alarm : detection.alarms()) {
    append_seconds(text, alarm.standing.from_ns);
    append_csv_text(text += ',', alarm.sensors);
    text += std::string(",") + Alarm::kVerdictNames[alarm.verdict] + '\n';
  }
  return text;
}

}  // namespace tb::scores
