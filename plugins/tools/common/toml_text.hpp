#pragma once

#include <toml++/toml.h>

#include "study.hpp"

namespace tb::tools {

/// Throws BadInput, naming the place.
toml::table read_toml(const fs::path& path);

/// On one line.
std::string toml_text(const toml::node& node);

using Leaves = std::vector<std::pair<std::string, const toml::node*>>;
/// What is not a table, by dotted key. A `plugin` comes first, since a new one clears its table.
Leaves leaves_of(const toml::node& node, const std::string& key = "");

/// In the order of the file.
Leaves entries_of(const toml::table& table);

}  // namespace tb::tools
