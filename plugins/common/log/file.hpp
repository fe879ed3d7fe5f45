#pragma once

#include <filesystem>
#include <fstream>
#include <vector>

#include "bytes.hpp"

namespace tb::log {

/// A window that slides over a binary file, and grows only to the largest record asked for.
class File {
 public:
  /// Throws BadInput if it cannot be opened.
  explicit File(std::filesystem::path path);

  /// The next `size` bytes, or fewer at the end of the file. Valid until the next `peek`.
  Bytes peek(std::size_t size) {
    if (size > filled_ - position_) size = refill(size);
    return {window_.data() + position_, size};
  }
  void skip(std::uint64_t size) {
    if (size <= filled_ - position_) {
      position_ += size;
    } else {
      seek(offset() + size);
    }
  }
  void seek(std::uint64_t offset);
  /// Moves to the next place where `marker` starts, or else to the end.
  bool find(Bytes marker);

  [[nodiscard]] std::uint64_t offset() const { return start_ + position_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] std::uint64_t left() const { return size_ - offset(); }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// Throws BadInput that names the file, the byte and the cause.
  [[noreturn]] void refuse(std::uint64_t offset, const std::string& cause) const;

 private:
  std::size_t refill(std::size_t wanted);

  std::filesystem::path path_;
  std::ifstream stream_;
  std::uint64_t size_ = 0;
  std::vector<char> window_;
  std::uint64_t start_ = 0;
  std::size_t position_ = 0;
  std::size_t filled_ = 0;
};

/// Up to `size` bytes from the start of a file; none if it is a folder or cannot be read.
std::string head_of(const std::filesystem::path& path, std::size_t size);

/// What a folder holds, hidden files aside, with `2.png` before `10.png`.
std::vector<std::filesystem::path> listing(const std::filesystem::path& folder);

}  // namespace tb::log
