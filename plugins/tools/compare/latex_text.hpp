#pragma once

#include <string>
#include <vector>

namespace tb::tools {

/// UTF-8, letter by letter. A byte that is no part of a letter becomes `?`.
std::vector<std::string> letters_of(const std::string& text);

/// As text that pdfLaTeX, XeLaTeX and LuaLaTeX all accept with no package.
std::string latex_text(const std::string& text);

}  // namespace tb::tools
