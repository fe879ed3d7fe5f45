#include <array>
#include <charconv>
#include <tb/time.hpp>

namespace tb {
namespace {

constexpr Time kSecond = 1'000'000'000;
// Up to the year 2116, with room left to add and subtract without overflow.
constexpr Time kLargest = std::numeric_limits<Time>::max() / 2;

bool take_sign(std::string_view& text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  return negative;
}

std::optional<int> parse_exponent(std::string_view text) {
  const bool negative = take_sign(text);
  int value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end() || value < 0 || value > 400) return {};
  return negative ? -value : value;
}

}  // namespace

void append_seconds(std::string& text, Time time_ns) {
  if (time_ns < 0) text += '-';
  const Time size_ns = time_ns < 0 ? -time_ns : time_ns;
  std::array<char, 32> digits{};
  char* point = std::to_chars(digits.begin(), digits.end(), size_ns / kSecond).ptr;
  char* end = std::to_chars(point, digits.end(), kSecond + (size_ns % kSecond)).ptr;
  *point = '.';  // over the 1 that kept the leading zeros
  text.append(digits.data(), end);
}

std::optional<Time> parse_scaled(std::string_view text, int power) {
  const bool negative = take_sign(text);
  std::size_t length = 0;
  while (length < text.size() && text[length] != 'e' && text[length] != 'E') ++length;
  if (length < text.size()) {
    const auto exponent = parse_exponent(text.substr(length + 1));
    if (!exponent) return {};
    power += *exponent;
    text = text.substr(0, length);
  }
  if (text.empty() || text == "." || text.size() > 400) return {};

  const std::size_t point = std::min(text.find('.'), text.size());
  int whole_digits = static_cast<int>(point) + power;
  Time value = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (i == point) continue;
    const int digit = text[i] - '0';
    if (digit < 0 || digit > 9) return {};
    if (whole_digits > 0) {
      if (value > kLargest / 10) return {};
      value = (value * 10) + digit;
    } else if (whole_digits == 0 && digit >= 5) {
      ++value;
    }
    --whole_digits;
  }
  for (; whole_digits > 0; --whole_digits) {
    if (value > kLargest / 10) return {};
    value *= 10;
  }
  return negative ? -value : value;
}

}  // namespace tb
