#pragma once

#include "file.hpp"

namespace tb::log {

enum class Unpacked : std::uint8_t { kWhole, kCut, kDamaged };

/// Decompresses "zstd", "lz4" or "bz2" into `out`, which after a cut holds all that came before.
/// `size` is what the file says it will be, or 0. Throws BadInput, naming the file and `offset`,
/// past the limit or if the method is unknown or was left out of this build.
Unpacked decompress(std::string_view method, Bytes packed, std::uint64_t size, std::string& out,
                    const std::filesystem::path& file, std::uint64_t offset);

/// As in zlib.
std::uint32_t crc32(Bytes bytes);

}  // namespace tb::log
