#pragma once

#include "../../common/log/contents.hpp"

namespace tb::dataflash {

bool is_binary(const std::filesystem::path& path);
std::unique_ptr<log::Reader> open_binary(log::Contents& contents);

bool is_text(const std::filesystem::path& path);
std::unique_ptr<log::Reader> open_text(log::Contents& contents);

}  // namespace tb::dataflash
