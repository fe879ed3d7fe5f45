#include "file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tb/setup.hpp>

namespace tb::log {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kBlock = 1U << 16U;

/// The name with each run of digits padded to one width.
std::string sort_key(const std::string& name) {
  constexpr std::size_t kWidth = 24;
  std::string key;
  for (std::size_t at = 0; at < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789", at), name.size()) - at;
    const bool is_fraction = at > 1 && name[at - 1] == '.' && std::isdigit(name[at - 2]) != 0;
    if (digits > 0 && digits < kWidth && !is_fraction) key.append(kWidth - digits, '0');
    key.append(name, at, std::max<std::size_t>(digits, 1));
    at += std::max<std::size_t>(digits, 1);
  }
  return key;
}

}  // namespace

File::File(fs::path path) : path_(std::move(path)), stream_(path_, std::ios::binary) {
  std::error_code error;
  size_ = fs::file_size(path_, error);
  if (error || !stream_) {
    throw BadInput(fmt::format("{}: cannot be read: {}", path_.string(),
                               error ? error.message() : std::strerror(errno)));
  }
}

std::size_t File::refill(std::size_t wanted) {
  wanted = std::min<std::uint64_t>(wanted, left());
  const std::size_t kept = filled_ - position_;
  if (wanted <= kept) return wanted;
  if (kept > 0) std::memmove(window_.data(), window_.data() + position_, kept);
  start_ += position_;
  position_ = 0;
  filled_ = std::min<std::uint64_t>(wanted + kBlock, left());
  if (window_.size() < filled_) window_.resize(filled_);
  stream_.seekg(static_cast<std::streamoff>(start_ + kept));
  if (!stream_.read(window_.data() + kept, static_cast<std::streamsize>(filled_ - kept))) {
    refuse(start_ + kept, "reading failed, or the file shrank");
  }
  return wanted;
}

void File::seek(std::uint64_t offset) {
  offset = std::min(offset, size_);
  if (offset >= start_ && offset <= start_ + filled_) {
    position_ = offset - start_;
  } else {
    start_ = offset;
    position_ = filled_ = 0;
  }
}

bool File::find(Bytes marker) {
  while (left() >= marker.size()) {
    const Bytes block = peek(std::max(marker.size(), filled_ - position_));
    if (const std::size_t at = block.find(marker); at != Bytes::npos) {
      skip(at);
      return true;
    }
    skip(block.size() - marker.size() + 1);
  }
  seek(size_);
  return false;
}

void File::refuse(std::uint64_t offset, const std::string& cause) const {
  throw BadInput(fmt::format("{}: at byte {}: {}", path_.string(), offset, cause));
}

std::string head_of(const fs::path& path, std::size_t size) {
  std::error_code error;
  if (!fs::is_regular_file(path, error)) return {};
  std::string head(size, '\0');
  std::ifstream stream(path, std::ios::binary);
  stream.read(head.data(), static_cast<std::streamsize>(size));
  head.resize(static_cast<std::size_t>(stream.gcount()));
  return head;
}

std::vector<fs::path> listing(const fs::path& folder) {
  std::vector<std::pair<std::string, std::string>> names;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename();
    if (!name.starts_with('.')) names.emplace_back(sort_key(name), name);
  }
  std::ranges::sort(names);
  std::vector<fs::path> paths;
  paths.reserve(names.size());
  for (const auto& [key, name] : names) paths.push_back(folder / name);
  return paths;
}

}  // namespace tb::log
