#include <algorithm>
#include <tb/lines.hpp>
#include <tb/setup.hpp>
#include <tb/toml_text.hpp>
#include <vector>

namespace tb {
namespace {

constexpr std::size_t kLargestFile = 1U << 20U;
constexpr int kMostDots = 64;

/// The index of the last letter of the comment or string that starts at `at`.
std::size_t end_of_text(std::string_view toml, std::size_t at) {
  const char opening = toml[at];
  if (opening == '#') return std::min(toml.find('\n', at), toml.size()) - 1;
  const std::string triple(3, opening);
  const std::string closing = toml.substr(at).starts_with(triple) ? triple : triple.substr(2);
  for (at += closing.size(); at < toml.size() && !toml.substr(at).starts_with(closing); ++at) {
    if (opening == '"' && toml[at] == '\\') ++at;
  }
  // A string of several lines may end in quotes of its own.
  return closing == triple ? std::min(toml.find_first_not_of(opening, at), toml.size()) - 1 : at;
}

}  // namespace

std::string read_toml_text(const std::filesystem::path& path) {
  std::string text;
  LineReader lines(path);
  while (const auto line = lines.next()) {
    text.append(*line) += '\n';
    if (text.size() > kLargestFile) {
      throw BadInput(path.string() + ": is larger than a config may be (1 MiB)");
    }
  }
  return text;
}

void check_toml_depth(std::string_view text, const std::string& name) {
  std::vector<int> outer{0};  // the dots before each open bracket
  int dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '#' || letter == '"' || letter == '\'') at = end_of_text(text, at);
    if (letter == '{' || letter == '[') outer.push_back(dots);
    if ((letter == '}' || letter == ']') && outer.size() > 1) outer.pop_back();
    if (letter == '\n' || letter == ',') dots = outer.back();
    if (letter == '.' && ++dots > kMostDots) {
      const auto line = 1 + std::ranges::count(text.substr(0, at), '\n');
      throw BadInput(name + ":" + std::to_string(line) + ": a key has more than 64 parts");
    }
  }
}

std::string toml_string(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string result = "\"";
  for (const unsigned char letter : text) {
    if (letter < 0x20 || letter == 0x7f) {
      result += {'\\', 'u', '0', '0', kHex[letter / 16], kHex[letter % 16]};
      continue;
    }
    if (letter == '"' || letter == '\\') result += '\\';
    result += static_cast<char>(letter);
  }
  return result + '"';
}

std::string toml_key(std::string_view key) {
  const bool bare = std::ranges::all_of(
      key, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; });
  return bare && !key.empty() ? std::string(key) : toml_string(key);
}

}  // namespace tb
