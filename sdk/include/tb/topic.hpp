#pragma once

#include <tb/message.hpp>

namespace tb {

/// What a log held, under its own names, for `truebearing inspect`. When a source has read its log
/// to the end, it publishes one for each topic, used or not, on `NAME.topics`.
struct Topic {
  Time time_ns = 0;        ///< Leave it at 0.
  Time first_ns = kNever;  ///< kNever if its records have no stamps.
  Time last_ns = kNever;
  std::uint64_t count = 0;
  Text<256> name{};
  Text<128> type{};
  Text<128> channels{};  ///< That it becomes, joined by commas.

  static constexpr const char* kType = "topic";
  static void describe(Fields<Topic>& f) {
    f.type_flags = TB_TYPE_SHARES_TIME;
    f.add("name", &Topic::name);
    f.add("type", &Topic::type);
    f.add("channels", &Topic::channels);
    f.add("count", &Topic::count);
    f.add_time("first", &Topic::first_ns);
    f.add_time("last", &Topic::last_ns);
  }
};

}  // namespace tb
