#pragma once

#include <span>
#include <string>
#include <tb/time.hpp>
#include <vector>

namespace tb::report {

/// Lines to plot, in bounded memory. Samples fall into spans of time that double in length whenever
/// there are too many. Each keeps its lowest and highest values, so thinning never loses a peak.
class Series {
 public:
  static constexpr std::size_t kMostSpans = 1200;

  explicit Series(std::vector<std::string> labels = {}) : labels_(std::move(labels)) {}

  /// One value for each label, NaN for none. Times must not fall.
  void add(Time time_ns, std::span<const double> values);

  [[nodiscard]] bool empty() const { return spans_.empty(); }
  /// Appends the members `labels` and `rows`, with times in seconds from `origin_ns`.
  void append_json(std::string& json, Time origin_ns) const;

 private:
  struct Span {
    Time first_ns;
    Time last_ns;
  };
  /// In the order in which they came, so that a falling line is not drawn as a saw.
  struct Extremes {
    float earlier;
    float later;

    void take(float value);
  };

  [[nodiscard]] bool same_span(Time a_ns, Time b_ns) const;
  void halve();

  std::vector<std::string> labels_;
  std::vector<Span> spans_;
  std::vector<Extremes> extremes_;  ///< By span, then by label.
  Time width_ns_ = 1'000'000;
};

/// What goes before the next element of an open list.
inline const char* comma(const std::string& json) { return json.back() == '[' ? "" : ","; }
/// Appends text as a JSON string that is safe inside a script element.
void append_json_text(std::string& json, std::string_view text);
/// Five digits, which is more than a plot shows. Null if it is not finite.
void append_json_number(std::string& json, double value);

}  // namespace tb::report
