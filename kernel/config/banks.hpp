#pragma once

#include <optional>
#include <tb/kernel/config.hpp>

namespace tb::kernel {

/// The run's input channels. Unknown, as when a config is validated, they may be anything.
using Inputs = std::optional<std::vector<std::string>>;

/// The instances that the tables of one kind ask for, each with its name as its key. It leaves out
/// those whose `needs` are not met, and makes one for each member of a `for_each`.
///
/// A member is a name, a pattern of inputs such as "gnss?", or several patterns with spaces between
/// them, for each combination. A table whose own name is a pattern makes an instance named after
/// each input that matches. A table with an instance's name overrides keys of that one alone.
std::vector<Value> expand_banks(const std::string& kind, const std::vector<Value>& tables,
                                const Inputs& inputs, std::vector<std::string>& mistakes);

}  // namespace tb::kernel
