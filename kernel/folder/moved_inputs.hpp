#pragma once

#include <filesystem>
#include <string>

namespace tb::kernel {

/// A run's `config.toml` has absolute paths, which break when it is moved along with its inputs.
/// This gives its text with each missing input's new place, if that is near the config and has the
/// hash that the `summary.json` beside it gives. Any other config's text comes back as it is.
std::string with_moved_inputs(std::string text, const std::filesystem::path& config);

}  // namespace tb::kernel
