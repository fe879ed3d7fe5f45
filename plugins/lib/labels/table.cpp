#include <fmt/format.h>

#include <labels/labels.hpp>
#include <tb/lines.hpp>

// Reads a table of labels as people save it. It is mostly text, so unlike a table of samples it is
// recognised by its heading.

namespace tb::labels {
namespace {

constexpr std::size_t kMostLines = 200'000;
constexpr std::size_t kMostMistakes = 20;

enum Column : std::uint8_t { kLog, kSensor, kStart, kEnd, kKind, kColumns };

const std::array<Names, kColumns> kHeadings{{{"log", "file", "logfile", "filename", "flight"},
                                             {"sensor", "channel"},
                                             {"start", "starttime", "from", "begin", "onset"},
                                             {"end", "endtime", "to", "stop"},
                                             {"kind", "type"}}};
/// As powers of ten of a nanosecond.
const std::map<std::string, int> kUnits{{"", 9},   {"s", 9},  {"sec", 9}, {"seconds", 9},
                                        {"ms", 6}, {"us", 3}, {"ns", 0}};

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

std::string trimmed(const std::string& cell) {
  const std::string text = replaced(cell, "\u00a0", " ");
  const std::size_t first = text.find_first_not_of(" \t");
  if (first == std::string::npos) return "";
  return text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}

std::string lowered(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::tolower(letter));
  return text;
}

/// As RFC 4180 has it; a blank stands for any run of blanks. Empty if a quote is left open.
Names split(std::string_view line, char separator) {
  Names cells(1);
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const bool is_empty = cells.back().find_first_not_of(' ') == std::string::npos;
    if (quoted && line.substr(i, 2) == "\"\"") {
      cells.back() += line[i++];
    } else if (line[i] == '"' && (quoted || is_empty)) {
      quoted = !quoted;
    } else if (quoted || line[i] != separator) {
      cells.back() += line[i];
    } else if (separator != ' ' || !is_empty) {
      cells.emplace_back();
    }
  }
  for (std::string& cell : cells) cell = trimmed(cell);
  return quoted ? Names{} : cells;
}

struct Layout {
  char separator;
  Names heading;
  std::array<std::optional<std::size_t>, kColumns> places{};
  std::array<int, kColumns> powers{};

  [[nodiscard]] std::string cell(const Names& cells, Column column) const {
    return places[column] && *places[column] < cells.size() ? cells[*places[column]] : "";
  }

  void recognise(std::size_t place) {
    std::string word = lowered(replaced(heading[place], "µ", "u"));
    std::erase_if(word, [](unsigned char c) { return std::isalnum(c) == 0; });
    for (std::size_t column = 0; column < kColumns; ++column) {
      for (const std::string& name : kHeadings[column]) {
        const auto unit = kUnits.find(word.starts_with(name) ? word.substr(name.size()) : "none");
        // A column's own name outranks another word for it.
        if (unit == kUnits.end() || (places[column] && name != kHeadings[column][0])) continue;
        places[column] = place;
        powers[column] = unit->second;
      }
    }
  }
};

std::optional<Layout> as_heading(std::string_view line) {
  for (const char separator : {',', ';', '\t', '|', ' '}) {
    Layout it{separator, split(line.substr(line.starts_with("# ") ? 2 : 0), separator)};
    for (std::size_t i = 0; i < it.heading.size(); ++i) it.recognise(i);
    if (it.places[kLog] && it.places[kSensor] && it.places[kStart] && it.places[kEnd]) return it;
  }
  return {};
}

class Reader {
 public:
  explicit Reader(const std::filesystem::path& path) : lines_(path) {
    while (const auto line = lines_.next()) {
      if (lines_.number() > kMostLines)
        throw BadInput(fmt::format("{}: labels may have {} lines", lines_.place(), kMostLines));
      if (layout_) {
        read_row(std::string(*line));
      } else {
        layout_ = as_heading(*line);
      }
    }
    if (!layout_) {
      throw BadInput(path.string() +
                     ": found no heading with the columns log, sensor, start and end (in s)");
    }
    if (marks_ == ",." || marks_ == ".,")
      mistakes_.insert(mistakes_.end(), doubts_.begin(), doubts_.end());
    mistakes_.resize(std::min(mistakes_.size(), kMostMistakes));
    if (!mistakes_.empty()) throw BadInput(join(mistakes_, "\n"));
  }

  Labels labels;

 private:
  void refuse(const std::string& cause) { mistakes_.push_back(place_ + ": " + cause); }

  void read_row(std::string line) {
    place_ = lines_.place();
    if (trimmed(line).starts_with('#')) return;
    Names cells = split(line, layout_->separator);
    for (int more = 0; cells.empty(); ++more) {  // a quoted note may run over several lines
      const auto next = lines_.next();
      if (!next || more == 100) return refuse("a quote is not closed");
      cells = split((line += ' ') += *next, layout_->separator);
    }
    const auto is_blank = [](const std::string& it) {
      return it.find_first_not_of("-:\x1a") == std::string::npos;
    };
    if (std::ranges::all_of(cells, is_blank) || cells == layout_->heading) return;
    while (cells.back().empty()) cells.pop_back();
    if (cells.size() > layout_->heading.size())
      return refuse("has more cells than the heading; quote a cell that holds a separator");
    read_label(cells);
  }

  void read_label(const Names& cells) {
    Label it{replaced(layout_->cell(cells, kLog), "\\", "/"),
             lowered(layout_->cell(cells, kSensor)),
             time(cells, kStart, kNever),
             time(cells, kEnd, kForever),
             lowered(layout_->cell(cells, kKind)),
             place_};
    if (it.log.starts_with("./")) it.log.erase(0, 2);
    if (it.sensor == "*" || it.sensor == "all") it.sensor.clear();
    if (it.log.empty()) return refuse("names no log");
    if (it.sensor.empty() && it.is_fault()) {
      return refuse(
          "a fault needs a sensor; a span that is not scored has the kind ignore, ground or "
          "doubtful");
    }
    if (it.end_ns < it.start_ns) return refuse("ends before it starts");
    const auto [twin, is_new] = seen_.try_emplace(
        fmt::format("{}\n{}\n{}\n{}\n{}", it.log, it.sensor, it.start_ns, it.end_ns, it.kind),
        place_);
    if (!is_new && it.is_fault()) return refuse("repeats the fault of " + twin->second);
    labels.push_back(it);
  }

  /// `open` is what an empty cell means.
  Time time(const Names& cells, Column column, Time open) {
    const std::string cell = layout_->cell(cells, column);
    if (cell.empty()) return open;
    std::string text = replaced(replaced(replaced(cell, "\u202f", ""), " ", ""), "'", "");
    if (text.ends_with('s') && layout_->powers[column] == 9) text.pop_back();
    // Of a point and a comma, the last is the decimal mark, and the other groups the digits.
    if (const std::size_t at = text.find_last_of(".,"); at != std::string::npos) {
      const std::string mark(1, text[at]);
      const bool groups = text.find(mark) != at;
      if (!groups && marks_.find(mark) == std::string::npos) marks_ += mark;
      if (mark == "," && text.size() - at == 4 && text.find_first_of(".,") == at)
        doubts_.push_back(fmt::format("{}: is '{}' a fraction or thousands?", place_, cell));
      text = groups ? replaced(text, mark, "")
                    : replaced(replaced(text, mark == "." ? "," : ".", ""), ",", ".");
    }
    const std::optional<Time> time_ns = parse_scaled(text, layout_->powers[column]);
    if (time_ns && *time_ns > kNever && *time_ns < kForever) return *time_ns;
    refuse(fmt::format("{}: expected seconds on the log's clock, but found '{}'",
                       kHeadings[column][0], cell));
    return open;
  }

  LineReader lines_;
  std::optional<Layout> layout_;
  std::string place_;
  std::string marks_;  ///< The decimal marks that the table seems to use.
  Names doubts_;       ///< Mistakes if it seems to use both.
  Names mistakes_;
  std::map<std::string, std::string> seen_;
};

}  // namespace

Labels read_labels(const std::filesystem::path& path) { return Reader(path).labels; }

}  // namespace tb::labels
