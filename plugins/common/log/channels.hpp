#pragma once

#include "contents.hpp"

namespace tb::log {

/// Gives a channel to each stream that should have one. `counts` has the samples of each stream;
/// `chosen` maps channels to topics as the user wishes, where an empty topic leaves a channel out.
void advertise_channels(Setup& setup, Contents& contents, const std::vector<std::uint64_t>& counts,
                        const std::map<std::string, std::string>& chosen);

}  // namespace tb::log
