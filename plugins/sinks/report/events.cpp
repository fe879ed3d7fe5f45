#include "events.hpp"

#include <fmt/format.h>

#include "series.hpp"

namespace tb::report {
namespace {

constexpr std::size_t kMostEvents = 3000;

}  // namespace

void Events::add(const char* type, Time time_ns, std::string_view sensor, std::string_view what,
                 std::string_view by) {
  // Passing suspicions give way first, so that they cannot crowd out a fault.
  const bool minor =
      what == "suspect" || (what == "healthy" && unsaid_.erase(std::string(sensor)) > 0);
  if (minor && events_.size() >= kMostEvents / 2) {
    if (what == "suspect") unsaid_.emplace(sensor);
  } else if (events_.size() < kMostEvents) {
    events_.push_back({type, time_ns, {std::string(sensor), std::string(what), std::string(by)}});
    return;
  }
  ++left_out_;
}

void Events::append_json(std::string& json, Time origin_ns) const {
  json += "\"sensors\":[";
  for (const std::string& sensor : sensors_) append_json_text(json += comma(json), sensor);
  json += "],\"events\":[";
  for (const auto& [type, time_ns, texts] : events_) {
    json += fmt::format(R"({}{{"type":"{}","time":{:.3f})", comma(json), type,
                        to_seconds(time_ns - origin_ns));
    append_json_text(json += ",\"sensor\":", texts[0]);
    append_json_text(json += ",\"what\":", texts[1]);
    append_json_text(json += ",\"by\":", texts[2]);
    json += '}';
  }
  json += fmt::format("],\"eventsLeftOut\":{}", left_out_);
}

}  // namespace tb::report
