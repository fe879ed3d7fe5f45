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

std::string markdown_row(Names cells) {
  for (std::string& cell : cells) cell = markdown_text(cell);
  return "| " + join(cells, " | ") + " |\n";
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
  text += ",run_seed";
  for (const Run& run : runs) {
    append_identity(text += '\n', run);
    text += "," + run.result.input_hash;
    for (const std::string& name : columns) append_cell(text, run.result.score(name));
    text += run.of->skipped.empty() ? fmt::format(",{}", run.run_seed) : ",";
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
    text += run.of->skipped.empty() ? ",runs/" + run.job.out.filename().string() : ",";
  }
  return text + '\n';
}

std::string as_terminal_text(const std::vector<Table>& tables) {
  std::string text;
  for (const Table& table : tables) {
    if (table.is_detail) continue;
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
      text += markdown_row(row);
      if (&row == table.rows.data()) text += "| " + join(Names(row.size(), "---"), " | ") + " |\n";
    }
    if (!table.note.empty()) text += "\n" + markdown_text(table.note) + "\n";
  }
  return text;
}

}  // namespace tb::tools
