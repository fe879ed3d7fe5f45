#include "dialect.hpp"

#include <fast_float/fast_float.h>

#include <charconv>
#include <chrono>
#include <tb/lines.hpp>

#include "headings.hpp"

namespace tb::table {
namespace {

constexpr std::size_t kLinesSurveyed = 400;
constexpr std::size_t kBytesSurveyed = 4U << 20U;
constexpr std::size_t kLongestNumber = 63;

bool is_blank(char letter) { return letter == ' ' || letter == '\t'; }

std::string_view trimmed(std::string_view cell) {
  while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && is_blank(cell.back())) cell.remove_suffix(1);
  if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
    return trimmed(cell.substr(1, cell.size() - 2));
  }
  return cell;
}

std::string_view with_point(std::string_view cell, std::array<char, kLongestNumber>& room) {
  if (cell.size() > room.size()) return {};
  std::ranges::replace_copy(cell, room.begin(), ',', '.');
  return {room.data(), cell.size()};
}

/// Spreadsheets group the digits of a long stamp. With three or more groups, the mark between them
/// cannot be a decimal one. Empty if the cell is not like that.
std::string ungrouped(std::string_view cell) {
  std::string plain;
  int groups = 0;
  for (; !cell.empty(); ++groups) {
    const std::size_t length = std::min(cell.find_first_not_of("0123456789"), cell.size());
    if (length == 0 || length > 3 || (groups > 0 && length != 3)) return "";
    plain += cell.substr(0, length);
    cell.remove_prefix(
        std::min({cell.find_first_of("0123456789", length), length + 3, cell.size()}));
  }
  return groups >= 3 ? plain : "";
}

int digits(std::string_view text, std::size_t at, std::size_t count) {
  if (at + count > text.size()) return -1;
  int value = -1;
  const char* end = text.data() + at + count;
  return std::from_chars(text.data() + at, end, value).ptr == end ? value : -1;
}

// 2014-06-24T19:02:59.758Z, with a space for the T, and with +02:00, +0200, +02 or no zone (UTC).
std::optional<Time> parse_date(std::string_view cell) {
  using namespace std::chrono;
  const year_month_day date(year(digits(cell, 0, 4)),
                            month(static_cast<unsigned>(digits(cell, 5, 2))),
                            day(static_cast<unsigned>(digits(cell, 8, 2))));
  const int hour = digits(cell, 11, 2);
  const int minute = digits(cell, 14, 2);
  const std::size_t zone = std::min(cell.find_first_of("Z+- ", 17), cell.size());
  const auto second_ns = parse_scaled(cell.substr(17, zone - 17), 9);
  if (!date.ok() || date.year() < year(1900) || date.year() > year(2100) || hour < 0 ||
      minute < 0 || !second_ns || *second_ns > from_seconds(61)) {
    return {};
  }
  int ahead_min = 0;
  if (const std::size_t sign = cell.find_first_of("+-", zone); sign != std::string_view::npos) {
    ahead_min = (60 * digits(cell, sign + 1, 2)) +
                (cell.size() > sign + 3 ? digits(cell, cell.size() - 2, 2) : 0);
    if (cell[sign] == '-') ahead_min = -ahead_min;
  }
  const auto whole = sys_days(date).time_since_epoch() + hours(hour) + minutes(minute - ahead_min);
  return duration_cast<nanoseconds>(whole).count() + *second_ns;
}

/// How many cells hold data, or 0 if the line is no row of data.
std::size_t data_cells(const Dialect& dialect, const Cells& cells) {
  std::size_t data = 0;
  std::size_t words = 0;
  for (const std::string_view cell : cells) {
    if (dialect.number(cell) || is_date(cell)) {
      ++data;
    } else if (!holds_nothing(cell)) {
      ++words;
    }
  }
  return data >= 2 && data > words && !cells[0].starts_with('#') ? data : 0;
}

/// The first dialect that explains most of the cells; the order settles "1,5;2,5".
std::optional<Dialect> best_dialect(const Names& lines) {
  std::optional<Dialect> best;
  double best_score = 0;
  Cells cells;
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    Dialect dialect{separator, true};
    double score = 0;
    bool has_comma = false;
    for (const std::string& line : lines) {
      dialect.split(line, cells);
      const std::size_t data = data_cells(dialect, cells);
      if (data == 0) continue;
      score += static_cast<double>(data) /
               static_cast<double>(std::ranges::count_if(cells, [](auto c) { return !c.empty(); }));
      has_comma |= std::ranges::any_of(cells, [](auto c) { return c.find(',') != c.npos; });
    }
    dialect.decimal_comma = has_comma;
    if (score > 1.02 * best_score) {
      best_score = score;
      best = dialect;
    }
  }
  return best;
}

/// The nearest line above the data that names its columns.
void find_header(const Names& lines, Survey& found) {
  Names units;  // from a row of their own, under the names
  Cells cells;
  for (std::size_t number = found.first_data_line - 1; number > 0; --number) {
    std::string_view line = lines[number - 1];
    line.remove_prefix(std::min(line.find_first_not_of("#%/ "), line.size()));
    found.dialect.split(line, cells);
    Names names;
    for (const std::string_view cell : cells) {
      // Where blanks separate, a unit may stand apart from its name.
      const bool is_unit = found.dialect.separator == ' ' && cell.find_first_of("[(") == 0;
      if (is_unit && !names.empty()) {
        names.back() += cell;
      } else {
        names.emplace_back(cell);
      }
    }
    const auto named =
        static_cast<std::size_t>(std::ranges::count_if(names, [&](const std::string& name) {
          return !name.empty() && !found.dialect.number(name);
        }));
    while (!names.empty() && names.back().empty()) names.pop_back();
    const bool fits = found.dialect.separator == ' ' ? names.size() == found.width : named >= 2;
    if (!fits || 2 * named <= found.width) continue;
    if (units.empty() && std::ranges::all_of(names, is_unit_or_none) && number > 1) {
      units = names;
      continue;
    }
    for (std::size_t i = 0; i < std::min(names.size(), units.size()); ++i) {
      if (!simplified(units[i]).empty()) names[i] += " [" + units[i] + "]";
    }
    found.header = names;
    found.header_line = number;
    return;
  }
}

}  // namespace

void Dialect::split(std::string_view line, Cells& cells) const {
  cells.clear();
  const bool by_blanks = separator == ' ';
  for (std::size_t start = 0; start <= line.size();) {
    while (start < line.size() && (line[start] == ' ' || (by_blanks && line[start] == '\t')))
      ++start;
    if (by_blanks && start == line.size()) break;
    std::size_t end = start;
    if (end < line.size() && line[end] == '"') end = std::min(line.find('"', end + 1), line.size());
    while (end < line.size() && line[end] != separator && !(by_blanks && line[end] == '\t')) ++end;
    cells.push_back(trimmed(line.substr(start, end - start)));
    start = end + 1;
  }
}

std::optional<double> Dialect::number(std::string_view cell) const {
  std::array<char, kLongestNumber> room;
  constexpr std::string_view kMinusSign = "−";
  const double sign = cell.starts_with(kMinusSign) ? -1 : 1;
  if (sign < 0 || cell.starts_with('+')) cell.remove_prefix(sign < 0 ? kMinusSign.size() : 1);
  if (decimal_comma) cell = with_point(cell, room);
  double value = 0;
  const auto [end, error] = fast_float::from_chars(cell.begin(), cell.end(), value);
  if (error == std::errc() && end == cell.end()) return sign * value;
  const std::string plain = ungrouped(cell);
  return plain.empty() ? std::nullopt : number(plain);
}

std::optional<Time> Dialect::time(std::string_view cell, int power) const {
  std::array<char, kLongestNumber> room;
  if (decimal_comma) cell = with_point(cell, room);
  if (is_date(cell)) return parse_date(cell);
  const auto time_ns = parse_scaled(cell, power);
  return time_ns ? time_ns : parse_scaled(ungrouped(cell), power);
}

bool is_date(std::string_view cell) {
  return cell.size() >= 19 && cell[4] == '-' && cell[7] == '-' && cell[13] == ':' &&
         cell[16] == ':';
}

bool holds_nothing(std::string_view cell) {
  constexpr std::array<std::string_view, 11> kMarks{"",     "-",    "NA",   "N/A",  "n/a", "#N/A",
                                                    "<NA>", "null", "NULL", "None", "\\N"};
  return std::ranges::find(kMarks, cell) != kMarks.end();
}

std::optional<Survey> survey(const std::filesystem::path& path) {
  Names lines;
  LineReader reader(path);
  for (std::size_t bytes = 0; lines.size() < kLinesSurveyed && bytes < kBytesSurveyed;) {
    const auto line = reader.next();
    if (!line) break;
    bytes += lines.emplace_back(*line).size();
  }
  const auto dialect = best_dialect(lines);
  if (!dialect) return {};

  Survey found;
  found.path = path;
  found.dialect = *dialect;
  std::vector<std::pair<std::size_t, Names>> candidates;
  std::map<std::size_t, int> widths;
  Cells cells;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    dialect->split(lines[i], cells);
    if (data_cells(*dialect, cells) == 0) continue;
    while (cells.back().empty()) cells.pop_back();
    ++widths[cells.size()];
    candidates.emplace_back(i + 1, Names(cells.begin(), cells.end()));
  }
  found.width =
      std::ranges::max_element(widths, {}, [](auto& entry) { return entry.second; })->first;
  for (auto& [number, row] : candidates) {
    // A title may hold a few numbers; a row starts with one, or is as wide as the others.
    if (found.rows.empty() && row.size() != found.width && !dialect->time(row[0], 0)) continue;
    if (found.rows.empty()) found.first_data_line = number;
    found.rows.push_back(std::move(row));
  }
  find_header(lines, found);
  return found;
}

}  // namespace tb::table
