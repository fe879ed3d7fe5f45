#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// For tools that read and write configs, with a TOML library of their own choice.

namespace tb {

/// The text of a file in any encoding that `LineReader` knows. Throws `BadInput` past 1 MiB.
std::string read_toml_text(const std::filesystem::path& path);

/// Throws `BadInput` if keys nest over 64 deep. Call it first: a parser recurses for each part.
void check_toml_depth(std::string_view text, const std::string& name);

std::string toml_string(std::string_view text);
/// Quoted only if need be.
std::string toml_key(std::string_view key);

}  // namespace tb
