#pragma once

#include <optional>

#include "../../common/log/layout.hpp"

namespace tb::ulog {

struct Format {
  struct Part {
    std::string name;
    const Format* format;
    log::Field place;
  };

  log::Layout layout;  ///< Its own numbers; those of nested types only take up room.
  std::uint32_t size = 0;
  std::uint32_t logged_size = 0;  ///< Padding at the end need not be logged.
  std::vector<Part> parts;        ///< Of nested types.
};

/// The message types that a ULog defines, in any order and in terms of each other.
class Formats {
 public:
  static constexpr int kDeepestNesting = 32;

  /// From `name:type field;type[count] field;...`.
  void define(std::string_view definition);
  /// Null if it or a part of it is undefined or garbled. Throws std::length_error past a limit.
  const Format* find(std::string_view name, int depth = 0);
  /// Of a type that was found, with the numbers of its nested types too, as in `esc_0_esc_rpm`.
  /// It stops soon after `most` of them.
  log::Layout flattened(std::string_view name, std::size_t most);

 private:
  void flatten(const Format& format, const std::string& prefix, std::uint32_t offset,
               std::size_t most, log::Layout& flat);
  std::optional<Format> resolve(std::string_view fields, int depth);

  std::map<std::string, std::string, std::less<>> definitions_;
  std::map<std::string, std::optional<Format>, std::less<>> resolved_;
};

}  // namespace tb::ulog
