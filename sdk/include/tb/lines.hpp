#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>

namespace tb {

/// Reads a text file as people save it, in bounded memory: UTF-8 or UTF-16 with or without a
/// byte-order mark, or Windows-1252; lines ended by LF, CRLF or CR. Lines come out as UTF-8.
/// Throws BadInput, naming the file, if it cannot be read or a line is over the limit.
class LineReader {
 public:
  static constexpr std::size_t kLongestLine = 1U << 20U;

  explicit LineReader(std::filesystem::path path);

  /// Without its ending, and valid until the next call. Empty at the end of the file.
  std::optional<std::string_view> next();

  /// Of the latest line, from 1.
  [[nodiscard]] std::size_t number() const { return number_; }
  /// "file:line", to start a message with.
  [[nodiscard]] std::string place() const;
  /// False if the file stops in the middle of the latest line.
  [[nodiscard]] bool line_was_ended() const { return ended_; }
  [[nodiscard]] double progress() const;

 private:
  enum class Encoding : std::uint8_t { kUnknown, kBytes, kUtf16Little, kUtf16Big };

  bool refill();
  void detect_encoding(std::string_view& start);
  void append_utf16(std::string_view bytes);

  std::filesystem::path path_;
  std::ifstream file_;
  std::uintmax_t file_size_ = 0;
  std::uintmax_t bytes_read_ = 0;
  Encoding encoding_ = Encoding::kUnknown;
  char32_t high_surrogate_ = 0;
  std::string block_;
  std::string text_;
  std::string recoded_;
  std::size_t position_ = 0;
  std::size_t number_ = 0;
  bool after_return_ = false;
  bool ended_ = true;
};

}  // namespace tb
