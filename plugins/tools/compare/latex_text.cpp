#include "latex_text.hpp"

#include <fmt/format.h>

#include <bit>
#include <map>
#include <sstream>

namespace tb::tools {
namespace {

// Each letter, and then how it is written in mathematics.
constexpr const char* kMathematics =
    R"(α \alpha β \beta γ \gamma δ \delta ε \varepsilon ζ \zeta η \eta θ \theta ι \iota κ \kappa
       λ \lambda μ \mu µ \mu ν \nu ξ \xi ο o π \pi ρ \rho ς \varsigma σ \sigma τ \tau υ \upsilon
       φ \varphi χ \chi ψ \psi ω \omega Γ \Gamma Δ \Delta Θ \Theta Λ \Lambda Ξ \Xi Π \Pi Σ \Sigma
       Υ \Upsilon Φ \Phi Ψ \Psi Ω \Omega ≥ \geq ≤ \leq ≠ \neq ≈ \approx ± \pm × \times ÷ \div − -
       · \cdot ∞ \infty √ \surd → \rightarrow ← \leftarrow ↔ \leftrightarrow ∂ \partial ∇ \nabla
       ∈ \in ∑ \Sigma ° ^\circ ⁰ ^0 ¹ ^1 ² ^2 ³ ^3 ⁴ ^4 ⁵ ^5 ⁶ ^6 ⁷ ^7 ⁸ ^8 ⁹ ^9 ⁻ ^- ⁺ ^+
       ₀ _0 ₁ _1 ₂ _2 ₃ _3 ₄ _4 ₅ _5 ₆ _6 ₇ _7 ₈ _8 ₉ _9)";
// Of the Latin letters, those that LaTeX's default font encoding lacks or cannot build.
constexpr std::string_view kNotInDefaultFont = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";
constexpr std::string_view kPunctuation = "–—‘’“”…§€£©®";

const std::map<std::string, std::string>& spellings() {
  static const auto kAll = [] {
    std::map<std::string, std::string> all{
        {"\\", "\\textbackslash{}"}, {"^", "\\textasciicircum{}"},
        {"~", "\\textasciitilde{}"}, {"<", "\\textless{}"},
        {">", "\\textgreater{}"},    {"|", "\\textbar{}"},
        {"\"", "\\texttt{\"}"},      {"\u00a0", "~"}};
    for (const char letter : std::string_view("#$%&_{}")) all[{letter}] = {'\\', letter};
    std::istringstream pairs(kMathematics);
    for (std::string letter, spelling; pairs >> letter >> spelling;)
      all[letter] = "$" + spelling + "$";
    return all;
  }();
  return kAll;
}

unsigned code_of(const std::string& letter) {
  unsigned code =
      static_cast<unsigned char>(letter[0]) & (0x7FU >> (letter.size() > 1 ? letter.size() : 0));
  for (const unsigned char byte : letter.substr(1)) code = (code << 6U) | (byte & 0x3FU);
  return code;
}

}  // namespace

std::vector<std::string> letters_of(const std::string& text) {
  std::vector<std::string> letters;
  for (std::size_t at = 0; at < text.size();) {
    const auto ones =
        static_cast<std::size_t>(std::countl_one(static_cast<unsigned char>(text[at])));
    std::size_t size = 1;
    while (size < ones && (static_cast<unsigned char>(text[at + size]) & 0xC0U) == 0x80U) ++size;
    letters.push_back(ones == 0 || (ones > 1 && ones <= 4 && size == ones) ? text.substr(at, size)
                                                                           : "?");
    at += size;
  }
  return letters;
}

std::string latex_text(const std::string& text) {
  std::string result;
  for (const std::string& letter : letters_of(text)) {
    const unsigned code = code_of(letter);
    const bool is_latin =
        code >= 0xC0 && code < 0x180 && kNotInDefaultFont.find(letter) == std::string::npos;
    if (spellings().contains(letter)) {
      result += spellings().at(letter);
    } else if (code < 0x20 || (code >= 0x7F && code < 0xA0)) {
      result += ' ';
    } else if (code < 0x7F || is_latin || kPunctuation.find(letter) != std::string::npos) {
      result += letter;
    } else {  // only the engines that know Unicode can try it
      result += fmt::format("\\ifdefined\\Umathcode {}\\else{{}}[U+{:04X}]\\fi{{}}", letter, code);
    }
  }
  // After a row's end, these would be read as its arguments.
  return result.find_first_of("[*( ") == 0 ? "{}" + result : result;
}

}  // namespace tb::tools
