#pragma once

#include "decoder.hpp"

namespace tb::ros {

inline constexpr log::Bytes kSqliteMagic = "SQLite format 3";

/// One .db3 file of a ROS 2 bag.
std::unique_ptr<log::Reader> open_sqlite(const std::filesystem::path& path, log::Contents& contents,
                                         Decoder& decoder);

}  // namespace tb::ros
