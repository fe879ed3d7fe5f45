#include "files.hpp"

#include <fmt/format.h>
#include <glob.h>
#include <unistd.h>
#include <xxhash.h>

#include <charconv>
#include <fstream>
#include <system_error>

namespace tb::tools {

std::string read_text(const fs::path& path) {
  std::ifstream stream(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(stream), {}};
}

void replace_file(const fs::path& path, std::string_view text) {
  const std::string draft = fmt::format("{}.{}.draft", path.string(), getpid());
  std::FILE* file = std::fopen(draft.c_str(), "wbe");
  bool written = file != nullptr && std::fwrite(text.data(), 1, text.size(), file) == text.size() &&
                 std::fflush(file) == 0 && fdatasync(fileno(file)) == 0;
  if (file != nullptr) written &= std::fclose(file) == 0;
  if (written && std::rename(draft.c_str(), path.c_str()) == 0) return;
  const int cause = errno;
  std::remove(draft.c_str());
  throw std::system_error(cause, std::generic_category(), "cannot write " + path.string());
}

fs::path resolved(const fs::path& path) {
  std::error_code error;
  const fs::path canonical = fs::weakly_canonical(path, error);
  return error ? path : canonical;
}

std::vector<fs::path> expand(const fs::path& folder, const std::string& pattern) {
  std::string escaped = folder;
  for (const std::string special : {"\\", "*", "?", "["}) {
    escaped = replace_all(escaped, special, fmt::format("\\{}", special));
  }
  glob_t found{};
  glob((fs::path(escaped) / pattern).c_str(), GLOB_NOSORT, nullptr, &found);
  std::vector<fs::path> paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  std::ranges::sort(paths);
  return paths;
}

std::string hash_text(std::string_view text) {
  return fmt::format("{:016x}", XXH3_64bits(text.data(), text.size()));
}

std::string hash_file(const fs::path& path) {
  std::string parts;
  if (fs::is_directory(path)) {
    std::vector<fs::path> files(
        fs::recursive_directory_iterator(path, fs::directory_options::skip_permission_denied), {});
    std::ranges::sort(files);
    for (const fs::path& file : files) {
      if (fs::is_regular_file(file)) parts += file.lexically_relative(path) += hash_file(file);
    }
    return hash_text(parts);
  }
  std::string block(1U << 18U, 0);
  std::ifstream stream(path, std::ios::binary);
  while (stream.read(block.data(), std::ssize(block)).gcount() > 0) {
    parts += hash_text({block.data(), static_cast<std::size_t>(stream.gcount())});
  }
  return hash_text(parts);
}

void read_csv(const fs::path& path, const std::function<void(const Names&)>& row) {
  std::ifstream stream(path);
  Names cells;
  for (std::string line; std::getline(stream, line);) {
    cells.assign(1, "");
    bool quoted = false;
    for (std::size_t i = 0; i < line.size(); ++i) {
      if (line[i] == ',' && !quoted) {
        cells.emplace_back();
      } else if (line[i] != '"') {
        cells.back() += line[i];
      } else if (quoted = !quoted; quoted && i > 0 && line[i - 1] == '"') {
        cells.back() += '"';
      }
    }
    row(cells);
  }
}

double to_number(std::string_view text) {
  double value = kAbsent;
  std::from_chars(text.begin(), text.end(), value);
  return value;
}

std::string replace_all(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

}  // namespace tb::tools
