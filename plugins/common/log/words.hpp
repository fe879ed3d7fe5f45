#pragma once

#include <charconv>
#include <tb/message.hpp>

namespace tb::log {

using Words = std::vector<std::string_view>;

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  return text;
}

/// Trimmed. With a space for `separator`, any run of spaces and tabs separates.
inline void split(std::string_view line, char separator, Words& words) {
  words.clear();
  std::size_t start = 0;
  for (std::size_t at = 0; at <= line.size(); ++at) {
    if (at < line.size() && line[at] != separator && (separator != ' ' || line[at] != '\t'))
      continue;
    if (separator != ' ' || at > start) words.push_back(trimmed(line.substr(start, at - start)));
    start = at + 1;
  }
}

/// `kAbsent` unless the whole word is a number.
inline double number_in(std::string_view word) {
  double number = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), number);
  return error == std::errc{} && end == word.end() ? number : kAbsent;
}

}  // namespace tb::log
