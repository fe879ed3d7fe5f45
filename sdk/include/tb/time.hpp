#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace tb {

/// Nanoseconds on the run's timeline. A double could not hold a Unix time to the nanosecond.
using Time = std::int64_t;

/// Earlier than any sample, yet safe to subtract from one.
inline constexpr Time kNever = std::numeric_limits<Time>::min() / 2;

constexpr double to_seconds(Time duration_ns) { return static_cast<double>(duration_ns) * 1e-9; }
inline Time from_seconds(double duration_s) { return std::llround(duration_s * 1e9); }

/// Appends the time in seconds with nine decimals, exactly.
void append_seconds(std::string& text, Time time_ns);

/// Reads a decimal number such as `1.413394881555760384e+09`, times ten to the `power`, without
/// passing through a double. Empty if it is no number or is out of range.
std::optional<Time> parse_scaled(std::string_view text, int power);

}  // namespace tb
