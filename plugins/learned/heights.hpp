#pragma once

#include <tb/message.hpp>

namespace tb::learned {

/// A height over time, kept whole, so that it can be read between its samples.
class Heights {
 public:
  /// A sample that is out of order or not finite is left out.
  void add(Time time_ns, double height_m);

  /// Absent outside the samples, and in a gap of over a second and a half.
  [[nodiscard]] double at(Time time_ns) const;
  /// Over the samples within `span_ns` around that time; `at` if there are none.
  [[nodiscard]] double mean_around(Time time_ns, Time span_ns) const;
  /// This less `reference`, at its own times, less the mean of the first `aligned` differences.
  [[nodiscard]] Heights error_against(const Heights& reference, int aligned) const;

  [[nodiscard]] bool empty() const { return samples_.empty(); }

 private:
  struct Sample {
    Time time_ns;
    double height_m;
  };
  std::vector<Sample> samples_;
};

}  // namespace tb::learned
