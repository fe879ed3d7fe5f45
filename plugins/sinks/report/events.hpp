#pragma once

#include <array>
#include <set>
#include <string>
#include <tb/time.hpp>
#include <vector>

namespace tb::report {

/// What happened to each sensor, up to a limit that keeps the page small.
class Events {
 public:
  void add(const char* type, Time time_ns, std::string_view sensor, std::string_view what,
           std::string_view by = "");
  /// Gives it a row in the health timeline.
  void show(std::string_view sensor) { sensors_.emplace(sensor); }

  /// Appends the members `sensors`, `events` and `eventsLeftOut`.
  void append_json(std::string& json, Time origin_ns) const;

 private:
  struct Event {
    const char* type;
    Time time_ns;
    std::array<std::string, 3> texts;
  };

  std::set<std::string> sensors_;
  std::vector<Event> events_;
  std::set<std::string> unsaid_;
  std::size_t left_out_ = 0;
};

}  // namespace tb::report
