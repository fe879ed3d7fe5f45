#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <string_view>

namespace tb {

/// A short text inside a message. Longer texts are cut.
template <std::size_t Capacity>
struct Text {
  std::array<char, Capacity> letters{};

  Text() = default;
  explicit Text(std::string_view text) { text.copy(letters.data(), Capacity - 1); }
  [[nodiscard]] std::string_view view() const {
    const std::string_view all(letters.data(), Capacity);
    return all.substr(0, all.find('\0'));
  }
};

/// Whether `name` fits `pattern`, in which `*` stands for any run of characters and `?` for one.
bool matches(std::string_view pattern, std::string_view name);

inline bool matches_any(std::span<const std::string> patterns, std::string_view name) {
  return std::ranges::any_of(patterns, [&](const std::string& it) { return matches(it, name); });
}

std::string join(std::span<const std::string> parts, std::string_view separator);

/// "; did you mean 'x'?" for a likely slip, or else the valid names, to end an error message with.
std::string suggestion(std::string_view wrong, std::span<const std::string> valid);

/// Appends the shortest text that reads back as the same number.
void append_number(std::string& text, double value);
void append_fixed(std::string& text, double value, int decimals);

/// Appends a CSV cell, quoted if need be, that a spreadsheet will not take for a formula.
void append_csv_text(std::string& text, std::string_view cell);

}  // namespace tb
