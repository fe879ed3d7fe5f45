#pragma once

#include <tb/estimate.hpp>
#include <tb/plugin.hpp>
#include <tb/statistics.hpp>

namespace tb {

/// The result of one test. It alarms unless `statistic` is at most `threshold`.
struct Evidence {
  double statistic = 0;
  double threshold = 0;
  const char* kind = "outlier";
  Time onset_ns = kNever;      ///< By default, the time of the first alarm in a row.
  Axes axes = 0;               ///< By default, all that were tested.
  std::uint64_t suspects = 0;  ///< By default, the sensor behind the channel.
};

/// Watches channels and reports evidence; it changes nothing. Report every result, quiet or not.
/// The fault bus does the rest: persistence, recovery, the fault list and the plots.
///
/// A diagnosis takes it that a test rests on its suspects, and a test of an innovation on the
/// estimator's prediction too. A test that knows better gives a `Basis`.
class Detector : public Plugin {
 public:
  static constexpr const char* kKind = "detector";

 protected:
  /// About the innovation being handled.
  void report(const Innovation& innovation, Evidence evidence) const {
    if (evidence.axes == 0) evidence.axes = innovation.axes();
    if (evidence.onset_ns == kNever) evidence.onset_ns = innovation.time_ns;
    report(channel(), evidence);
  }

  void report(const Channel& subject, const Evidence& evidence) const {
    const tb_report report = report_of(subject, evidence);
    host()->report(host(), &report);
  }

  void report(const Channel& subject, const Evidence& evidence, const tb_basis& basis) const {
    const tb_report report = report_of(subject, evidence);
    guard().report(host(), &report, &basis);
  }

 private:
  [[nodiscard]] tb_report report_of(const Channel& subject, const Evidence& evidence) const {
    return {sizeof(tb_report),
            evidence.axes != 0 ? evidence.axes : kAllAxes,
            &subject,
            evidence.kind,
            evidence.suspects != 0 ? evidence.suspects : subject.sensor_bit,
            evidence.statistic,
            evidence.threshold,
            evidence.onset_ns != kNever ? evidence.onset_ns : now()};
  }
};

}  // namespace tb
