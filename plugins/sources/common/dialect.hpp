#pragma once

#include <filesystem>
#include <optional>
#include <tb/setup.hpp>

namespace tb::table {

using Cells = std::vector<std::string_view>;

/// How a table was saved.
struct Dialect {
  char separator = ',';  ///< A space stands for any run of blanks.
  bool decimal_comma = false;

  /// Trimmed and unquoted. The cells point into `line`.
  void split(std::string_view line, Cells& cells) const;
  /// "nan" and "inf" are numbers; an empty cell is not.
  [[nodiscard]] std::optional<double> number(std::string_view cell) const;
  /// A number of units of 10^power ns, or an ISO 8601 date and time.
  [[nodiscard]] std::optional<Time> time(std::string_view cell, int power) const;
};

/// What the start of a file shows.
struct Survey {
  std::filesystem::path path;
  Dialect dialect;
  Names header;  ///< Empty if it has none.
  std::size_t header_line = 0;
  std::size_t first_data_line = 0;
  std::size_t width = 0;    ///< Cells in a usual row.
  std::vector<Names> rows;  ///< The first rows of data.
};

/// Empty if the file holds no table of numbers.
std::optional<Survey> survey(const std::filesystem::path& path);

bool is_date(std::string_view cell);
/// Whether the cell is empty, or says so as spreadsheets and databases do.
bool holds_nothing(std::string_view cell);

}  // namespace tb::table
