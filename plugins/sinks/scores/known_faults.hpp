#pragma once

#include <labels/labels.hpp>
#include <labels/spans.hpp>
#include <tb/injection.hpp>

namespace tb::scores {

using labels::kForever;
using labels::Span;
using labels::Spans;
using labels::without;

/// A fault that was injected or labelled.
struct KnownFault {
  std::string name;  ///< Of its injector. Empty for a label.
  std::string sensor;
  std::uint64_t sensors;  ///< One bit, or those of a kind of sensor.
  std::string kind;
  double size;
  Spans bursts;  ///< When it was on. Only one that comes and goes has several.
  bool has_ended = false;

  [[nodiscard]] bool is_labelled() const { return name.empty(); }
  [[nodiscard]] Time onset_ns() const { return bursts.front().from_ns; }
  [[nodiscard]] Time end_ns() const { return has_ended ? bursts.back().to_ns : kForever; }
};

/// The truth against which alarms are held: which sensors had a fault when, and what is not scored.
class KnownFaults {
 public:
  /// A fault's effects may outlast it by `settle_ns`, and a label may start `margin_ns` late.
  KnownFaults(Time settle_ns, Time margin_ns) : settle_ns_(settle_ns), margin_ns_(margin_ns) {}

  void add(const labels::Label& label, std::uint64_t sensors);
  /// An end counts from `now_ns`, since until then the sound samples were still on their way.
  void add(const std::string& name, const Injection& injection, std::uint64_t sensor, Time now_ns);
  void add(const std::string& name, const Burst& burst, Time now_ns);
  void add_pause(Span span) { pauses_.push_back(span); }
  /// At the end: cuts the labels down to the run.
  void close(Span run);

  [[nodiscard]] const std::vector<KnownFault>& all() const { return faults_; }
  /// Whether an alarm at that time can detect it.
  [[nodiscard]] bool is_on(const KnownFault& fault, Time time_ns) const;
  /// Whether it is on, or its effects may still last.
  [[nodiscard]] bool is_in_window(const KnownFault& fault, Time time_ns) const;
  /// The sensors that are in a fault's window.
  [[nodiscard]] std::uint64_t faulty_at(Time time_ns) const;
  /// The sensors whose alarms are not scored; all bits, if none are.
  [[nodiscard]] std::uint64_t unscored_at(Time time_ns) const;
  /// When all of `sensors` are not scored.
  [[nodiscard]] Spans unscored(std::uint64_t sensors) const;
  /// The run, less the windows, the logger's pauses and the spans that are not scored at all.
  [[nodiscard]] Spans healthy(Span run) const;

 private:
  struct Unscored {
    Span span;
    std::uint64_t sensors;
  };

  [[nodiscard]] Time margin_of(const KnownFault& it) const {
    return it.is_labelled() ? margin_ns_ : 0;
  }
  /// The latest to have begun, or null.
  [[nodiscard]] const Span* burst_at(const KnownFault& fault, Time time_ns) const;
  KnownFault* running(const std::string& name);

  Time settle_ns_;
  Time margin_ns_;
  std::vector<KnownFault> faults_;
  std::vector<Unscored> unscored_;
  Spans pauses_;
};

}  // namespace tb::scores
