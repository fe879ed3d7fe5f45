#include <cctype>
#include <charconv>
#include <numeric>
#include <tb/text.hpp>
#include <vector>

namespace tb {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const bool same = std::tolower(letter) == std::tolower(static_cast<unsigned char>(b[j - 1]));
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (same ? 0 : 1)});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}

}  // namespace

bool matches(std::string_view pattern, std::string_view name) {
  std::size_t p = 0;
  std::size_t star = std::string_view::npos;
  std::size_t resume = 0;
  for (std::size_t n = 0; n < name.size();) {
    if (p < pattern.size() && pattern[p] == '*') {
      star = p++;
      resume = n;
    } else if (p < pattern.size() && (pattern[p] == name[n] || pattern[p] == '?')) {
      ++p;
      ++n;
    } else if (star != std::string_view::npos) {
      p = star + 1;
      n = ++resume;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', p) == std::string_view::npos;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != parts.data()) text += separator;
    text += part;
  }
  return text;
}

std::string suggestion(std::string_view wrong, std::span<const std::string> valid) {
  if (valid.empty()) return "";
  wrong = wrong.substr(0, 200);
  const std::string& nearest = *std::ranges::min_element(
      valid, {}, [&](const std::string& name) { return edit_distance(wrong, name); });
  if (2 * edit_distance(wrong, nearest) <= std::max(wrong.size(), nearest.size())) {
    return "; did you mean '" + nearest + "'?";
  }
  return "; choose from " + join(valid, ", ");
}

void append_number(std::string& text, double value) {
  std::array<char, 32> digits;
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

void append_fixed(std::string& text, double value, int decimals) {
  std::array<char, 48> digits;
  const auto [end, error] =
      std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed, decimals);
  if (error == std::errc()) {
    text.append(digits.data(), end);
  } else {
    append_number(text, value);
  }
}

void append_csv_text(std::string& text, std::string_view cell) {
  const bool quoted = cell.find_first_of(",\"\r\n") != std::string_view::npos;
  if (quoted) text += '"';
  if (cell.find_first_of("=+-@\t\r") == 0) text += '\'';
  for (const char letter : cell) text.append(letter == '"' ? 2 : 1, letter);
  if (quoted) text += '"';
}

}  // namespace tb
