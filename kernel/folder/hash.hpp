#pragma once

#include <filesystem>
#include <string>

namespace tb::kernel {

/// Of a file, or of the names and contents of all files in a folder. As in `xxh3:0123abcd...`.
std::string hash_of(const std::filesystem::path& path);

}  // namespace tb::kernel
