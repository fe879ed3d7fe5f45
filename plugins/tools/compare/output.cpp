#include "output.hpp"

#include <fmt/format.h>

#include <set>

namespace tb::tools {
namespace {

void append_identity(std::string& text, const Run& run) {
  append_csv_text(text, run.of->scenario->name);
  text += fmt::format(",{},", run.seed);
  append_csv_text(text, run.of->strategy->name);
  append_csv_text(text += ',', run.variant());
  text += "," + run.result.status;
}

void append_cell(std::string& text, double value) {
  text += std::isnan(value) ? "," : fmt::format(",{:.6g}", value);
}

std::string printable(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return std::iscntrl(c) != 0; }, ' ');
  return text;
}

std::string markdown_text(const std::string& text) {
  std::string result;
  for (const char letter : printable(text)) {
    if (std::strchr("\\`*_[<>|&~$", letter) != nullptr) result += '\\';
    result += letter;
  }
  return result;
}

std::string latex_text(const std::string& text) {
  static const std::map<char, const char*> kSpelled{
      {'\\', "\\textbackslash{}"}, {'^', "\\textasciicircum{}"}, {'~', "\\textasciitilde{}"},
      {'<', "\\textless{}"},       {'>', "\\textgreater{}"},     {'|', "\\textbar{}"}};
  std::string result;
  for (const char letter : printable(text)) {
    if (kSpelled.contains(letter)) {
      result += kSpelled.at(letter);
      continue;
    }
    if (std::strchr("#$%&_{}", letter) != nullptr) result += '\\';
    result += letter;
  }
  // After a row's end, these would be read as its arguments.
  return result.find_first_of("[*( ") == 0 ? "{}" + result : result;
}

std::string row_of(Names cells, std::string (*escape)(const std::string&), const char* separator) {
  for (std::string& cell : cells) cell = escape(cell);
  return join(cells, separator);
}

}  // namespace

std::string results_csv(const std::vector<Run>& runs) {
  std::set<std::string> more;
  for (const Run& run : runs) {
    for (const auto& [name, value] : run.result.scores) more.insert(name);
  }
  for (const std::string& name : kScoreColumns) more.erase(name);
  Names columns = kScoreColumns;
  columns.insert(columns.end(), more.begin(), more.end());

  std::string text = "scenario,seed,strategy,variant,status,input_hash";
  for (const std::string& name : columns) append_csv_text(text += ',', name);
  for (const Run& run : runs) {
    append_identity(text += '\n', run);
    text += "," + run.result.input_hash;
    for (const std::string& name : columns) append_cell(text, run.result.score(name));
  }
  return text + '\n';
}

std::string timing_csv(const std::vector<Run>& runs) {
  std::string text =
      "scenario,seed,strategy,variant,status,duration,wall_time,processor_time,memory_mb,folder";
  for (const Run& run : runs) {
    const Result& it = run.result;
    append_identity(text += '\n', run);
    for (const double value : {it.data_s, it.wall_s, it.processor_s, it.memory_mb}) {
      append_cell(text, value);
    }
    text += ",runs/" + run.job.out.filename().string();
  }
  return text + '\n';
}

std::string as_terminal_text(const std::vector<Table>& tables) {
  std::string text;
  for (const Table& table : tables) {
    std::vector<std::size_t> widths(table.rows[0].size());
    for (const Names& row : table.rows) {
      for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
    }
    text += "\n" + printable(table.title) + "\n";
    for (const Names& row : table.rows) {
      for (std::size_t i = 0; i < row.size(); ++i) {
        text += fmt::format("  {:<{}}", printable(row[i]), widths[i]);
      }
      text.erase(text.find_last_not_of(' ') + 1) += '\n';
    }
    if (!table.note.empty()) text += table.note + "\n";
  }
  return text;
}

std::string as_markdown(const std::vector<Table>& tables) {
  std::string text;
  for (const Table& table : tables) {
    text += (text.empty() ? "## " : "\n## ") + markdown_text(table.title) + "\n\n";
    for (const Names& row : table.rows) {
      text += "| " + row_of(row, markdown_text, " | ") + " |\n";
      if (&row == table.rows.data()) text += "| " + join(Names(row.size(), "---"), " | ") + " |\n";
    }
    if (!table.note.empty()) text += "\n" + markdown_text(table.note) + "\n";
  }
  return text;
}

std::string as_latex(const std::vector<Table>& tables) {
  std::string text = "% Needs \\usepackage{booktabs}.\n";
  for (const Table& table : tables) {
    text += fmt::format(
        "\n\\begin{{table*}}\n\\centering\\footnotesize\n\\caption{{{}. {}}}\n"
        "\\begin{{tabular}}{{l{}}}\n\\toprule\n",
        latex_text(table.title), latex_text(table.note),
        std::string(table.rows[0].size() - 1, 'r'));
    for (const Names& row : table.rows) {
      text += row_of(row, latex_text, " & ") + " \\\\\n";
      if (&row == table.rows.data()) text += "\\midrule\n";
    }
    text += "\\bottomrule\n\\end{tabular}\n\\end{table*}\n";
  }
  return text;
}

}  // namespace tb::tools
