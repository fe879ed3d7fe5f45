#pragma once

#include <tb/source.hpp>

namespace tb::mcap {

/// Whether the `mcap` sink wrote the file.
bool is_recording(const std::filesystem::path& path);

/// Publishes the channels that match `patterns`, or with none the run's inputs, as they arrived.
std::unique_ptr<Source> replay(Setup& setup, const std::filesystem::path& path,
                               const Names& patterns);

}  // namespace tb::mcap
