#include "hash.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <fstream>
#include <memory>
#include <vector>

namespace tb::kernel {

namespace fs = std::filesystem;

std::string hash_of(const fs::path& path) {
  const std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state(XXH3_createState(),
                                                                       XXH3_freeState);
  XXH3_64bits_reset(state.get());
  std::vector<fs::path> files{path};
  if (fs::is_directory(path)) {
    files.assign(
        fs::recursive_directory_iterator(path, fs::directory_options::skip_permission_denied), {});
    std::erase_if(files, [](const fs::path& file) { return !fs::is_regular_file(file); });
    std::ranges::sort(files);
  }
  std::vector<char> block(1U << 18U);
  for (const fs::path& file : files) {
    const std::string name = file == path ? "" : file.lexically_relative(path).string();
    XXH3_64bits_update(state.get(), name.data(), name.size());
    std::ifstream stream(file, std::ios::binary);
    while (stream.read(block.data(), std::ssize(block)).gcount() > 0) {
      XXH3_64bits_update(state.get(), block.data(), static_cast<std::size_t>(stream.gcount()));
    }
  }
  return fmt::format("xxh3:{:016x}", XXH3_64bits_digest(state.get()));
}

}  // namespace tb::kernel
