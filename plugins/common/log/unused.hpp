#pragma once

#include "contents.hpp"

namespace tb::log {

/// Cautions of topics that look like a sensor, by name or type, when the log gives no channel of
/// that kind. `counts` has each stream's samples; `chosen` is `topics` of the source `source`.
void warn_of_unused(Contents& contents, const std::vector<std::uint64_t>& counts,
                    const std::map<std::string, std::string>& chosen, const std::string& source);

}  // namespace tb::log
