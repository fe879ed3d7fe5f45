#pragma once

#include <string>
#include <tb/laser.hpp>

namespace tb::report {

/// The map and path of SLAM, made small enough for the page.
class FloorPlan {
 public:
  void set(const SlamMap& map);
  /// Appends the member `map`, which is null if there was none.
  void append_json(std::string& json) const { json += "\"map\":" + json_; }

 private:
  std::string json_ = "null";
};

}  // namespace tb::report
