#pragma once

#include <cmath>
#include <tb/message.hpp>

namespace tb::log {

/// A figure for `summary.json` about the vehicle or the flight. A source publishes them on
/// `NAME.facts` before its first sample, so that a recording keeps them for its replay.
struct Fact {
  Time time_ns = 0;
  Text<64> name{};  ///< The group, a dot and the key, as in `log.year`.
  double value = 0;

  static constexpr const char* kType = "log_fact";
  static void describe(Fields<Fact>& f) {
    f.type_flags = TB_TYPE_SHARES_TIME;
    f.add("name", &Fact::name);
    f.add("value", &Fact::value);
  }

  /// Only into the groups that facts belong to, since the name may come from a file.
  template <class Summarise>
  void tell(const Summarise& summarise) const {
    const std::string whole(name.view());
    const std::string group = whole.substr(0, whole.find('.'));
    if ((group != "log" && group != "logged") || group == whole || !std::isfinite(value)) return;
    summarise(group.c_str(), whole.substr(group.size() + 1).c_str(), value);
  }
};

}  // namespace tb::log
