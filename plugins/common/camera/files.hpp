#pragma once

#include <tb/setup.hpp>

#include "codec.hpp"

namespace tb::camera {

/// By its first bytes: PNG, JPEG, TIFF, BMP, WebP or PGM/PPM.
bool is_image_file(const std::filesystem::path& path);

/// Empty if the file is missing or damaged.
Picture read_image_file(const std::filesystem::path& path);

/// The channel of a source of one stream: its own name, or `fallback` if it came as a whole log.
std::string own_channel(const Setup& setup, const std::string& fallback);

}  // namespace tb::camera
