#include <fmt/format.h>

#include "latex_text.hpp"
#include "output.hpp"

// Tables for the page of the class `article`, 345 pt by 550 pt. A cell is broken into lines, and a
// table that is still too wide or too long is continued in another.

namespace tb::tools {
namespace {

// In \footnotesize:
constexpr double kPagePt = 345;
constexpr double kGapPt = 8;
constexpr double kWidestKeyPt = 100;
constexpr double kWidestCellPt = 50;
constexpr double kWidestHeadingPt = 50;
constexpr std::size_t kMostLines = 42;

/// Somewhat more than it takes in Computer Modern.
double width_pt(const std::string& text) {
  double sum = 0;
  for (const std::string& letter : letters_of(text)) {
    if (letter.size() > 1) {
      sum += latex_text(letter).starts_with("\\ifdefined") ? 42 : 7.5;
    } else if (std::strchr(" .,:;[]()|ijlft-", letter[0]) != nullptr) {
      sum += 3.3;
    } else if (std::strchr("mwMW%&#@=<>+", letter[0]) != nullptr) {
      sum += 8;
    } else {
      sum += std::isupper(letter[0]) != 0 ? 6.7 : 4.5;
    }
  }
  return sum;
}

/// Breaks after a blank or a mark where it can. An interval has a line to itself.
Names lines_of(const std::string& text, double widest_pt, bool is_figure) {
  const std::size_t open = text.find(" [");
  const std::size_t close = text.find(']');
  if (is_figure && open < close && close != std::string::npos) {
    Names lines{text.substr(0, open), text.substr(open + 1, close - open)};
    if (close + 2 < text.size()) lines.push_back(text.substr(close + 2));
    return lines;
  }
  Names lines{""};
  for (const std::string& letter : letters_of(text)) {
    if (letter != " " && width_pt(lines.back() + letter) > widest_pt) {
      const std::size_t mark = lines.back().find_last_of(" _/=-");
      const bool breaks_word = mark == std::string::npos && width_pt(lines.back()) > kWidestKeyPt;
      if (mark != std::string::npos || breaks_word) {
        std::string rest = breaks_word ? "" : lines.back().substr(mark + 1);
        lines.back().resize(lines.back().size() - rest.size());
        lines.push_back(std::move(rest));
      }
    }
    lines.back() += letter;
  }
  for (std::string& line : lines) line.erase(line.find_last_not_of(' ') + 1);
  return lines;
}

/// A table with each cell as its lines.
class Sheet {
 public:
  explicit Sheet(const Table& table) : table_(table), widths_pt_(table.rows[0].size()) {
    for (const Names& row : table.rows) {
      const bool is_heading = cells_.empty();
      std::vector<Names>& cells = cells_.emplace_back();
      for (std::size_t i = 0; i < row.size(); ++i) {
        const double widest_pt = i < table.keys ? kWidestKeyPt : kWidestCellPt;
        cells.push_back(is_heading
                            ? lines_of(replace_all(row[i], "_", " "), kWidestHeadingPt, false)
                            : lines_of(row[i], widest_pt, i >= table.keys));
        for (const std::string& line : cells.back())
          widths_pt_[i] = std::max(widths_pt_[i], width_pt(line) + kGapPt);
      }
    }
  }

  /// Adds the tables to `floats`.
  void write(Names& floats) const {
    bool is_continued = false;
    for (std::size_t next = table_.keys; next < widths_pt_.size();) {
      const Columns columns = columns_from(next);
      for (std::size_t row = 1; row < cells_.size(); is_continued = true) {
        std::string text = opening(columns, is_continued) + row_text(0, columns) + "\\midrule\n";
        for (std::size_t lines = 0; row < cells_.size() && lines < kMostLines; ++row) {
          text += row_text(row, columns);
          lines += std::ranges::max(cells_[row], {}, &Names::size).size();
        }
        floats.push_back(text + "\\bottomrule\n\\end{tabular}\n\\end{table*}\n");
      }
    }
  }

 private:
  using Columns = std::vector<std::size_t>;

  /// The keys, and as many more as fit. It moves `next` past them.
  Columns columns_from(std::size_t& next) const {
    Columns columns;
    double used_pt = -kGapPt;
    const auto take = [&](std::size_t i) {
      columns.push_back(i);
      used_pt += widths_pt_[i];
    };
    while (columns.size() < table_.keys) take(columns.size());
    do {
      take(next++);
    } while (next < widths_pt_.size() && used_pt + widths_pt_[next] <= kPagePt);
    return columns;
  }

  [[nodiscard]] std::string opening(const Columns& columns, bool is_continued) const {
    return fmt::format(
        "\\begin{{table*}}[tp]\n\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}\n"
        "\\caption{{{}}}\n\\begin{{tabular}}{{@{{}}{}{}@{{}}}}\n\\toprule\n",
        latex_text(table_.title + (is_continued ? ", continued." : ". " + table_.note)),
        std::string(table_.keys, 'l'), std::string(columns.size() - table_.keys, 'r'));
  }

  [[nodiscard]] std::string row_text(std::size_t row, const Columns& columns) const {
    Names texts;
    for (const std::size_t i : columns) {
      Names lines = cells_[row][i];
      for (std::string& line : lines) line = latex_text(line);
      texts.push_back(lines.size() == 1
                          ? lines[0]
                          : fmt::format("\\begin{{tabular}}[{}]{{@{{}}{}@{{}}}}{}\\end{{tabular}}",
                                        row == 0 ? 'b' : 't', i < table_.keys ? 'l' : 'r',
                                        join(lines, "\\\\")));
    }
    return join(texts, " & ") + " \\\\\n";
  }

  const Table& table_;
  std::vector<std::vector<Names>> cells_;
  std::vector<double> widths_pt_;
};

}  // namespace

std::string as_latex(const std::vector<Table>& tables) {
  constexpr std::size_t kMostWaiting = 16;  // LaTeX holds back only so many floats
  Names floats;
  for (const Table& table : tables) Sheet(table).write(floats);
  std::string text = "% Needs \\usepackage{booktabs}.\n";
  for (std::size_t i = 0; i < floats.size(); ++i)
    text += (i > 0 && i % kMostWaiting == 0 ? "\n\\clearpage\n" : "\n") + floats[i];
  return text;
}

}  // namespace tb::tools
