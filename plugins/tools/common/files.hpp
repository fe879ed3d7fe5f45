#pragma once

#include <filesystem>
#include <tb/setup.hpp>

namespace tb::tools {

namespace fs = std::filesystem;

/// Empty if it cannot be read.
std::string read_text(const fs::path& path);
/// The file appears only when it is whole, and on the disk.
void replace_file(const fs::path& path, std::string_view text);

/// Without links or dots. One that cannot be resolved is kept, for whoever opens it to report.
fs::path resolved(const fs::path& path);

/// Sorted. `folder` is taken as it is, and only `pattern` has wildcards.
std::vector<fs::path> expand(const fs::path& folder, const std::string& pattern);

/// Sixteen hexadecimal digits of XXH3.
std::string hash_text(std::string_view text);
/// Of a file, or of the names and contents of all files in a folder.
std::string hash_file(const fs::path& path);

/// Calls `row` with the cells of each line of a table that a run wrote, its heading first.
void read_csv(const fs::path& path, const std::function<void(const Names&)>& row);
/// NaN if it is no number.
double to_number(std::string_view text);

std::string replace_all(std::string text, std::string_view from, std::string_view to);

}  // namespace tb::tools
