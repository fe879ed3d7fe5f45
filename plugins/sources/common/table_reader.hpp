#pragma once

#include <tb/lines.hpp>

#include "extras.hpp"
#include "layout.hpp"

namespace tb::table {

/// Streams the rows of a table as messages. Rows that cannot be read are skipped and counted.
class Reader {
 public:
  /// Throws BadInput if the file is no table, or its columns cannot be told.
  Reader(const std::filesystem::path& path, const Options& options);

  /// Valid until the next call; null at the end. Throws BadInput if no row could be read.
  const void* next();

  [[nodiscard]] const tb_type* type() const { return layout_.type; }
  [[nodiscard]] const std::string& channel() const { return layout_.channel; }
  [[nodiscard]] double progress() const { return lines_.progress(); }
  /// What was guessed, for the user to check.
  [[nodiscard]] const Names& assumptions() const { return layout_.assumptions; }
  /// What is known before the rows, such as the columns that are not used.
  [[nodiscard]] const Names& warnings() const { return layout_.warnings; }
  /// What the rows so far show of the options: other instances, or a climb rate of the wrong sign.
  [[nodiscard]] Names remarks() const;
  /// What was skipped so far, in words; empty if nothing.
  [[nodiscard]] std::string losses() const;

 private:
  using Row = std::vector<std::byte>;

  bool read_row(Row& row);
  /// Why the line's cells make no message, or nothing.
  std::string fill(Row& row, Extras& extras) const;
  std::string fill_cell(const Layout::Mapping& mapping, std::byte* message) const;
  /// Brings in the extras, and converts the frame.
  void finish(Row& row, const Extras& extras);
  void check_climb(const Gnss& fix);
  void skip(const std::string& place, const std::string& cause);

  std::filesystem::path path_;
  LineReader lines_;
  Survey survey_;
  Layout layout_;
  std::string prefix_;
  Cells cells_;
  Row current_;
  Row ahead_;
  bool has_ahead_ = false;
  Time last_ns_ = kNever;
  std::size_t of_other_instances_ = 0;
  Gnss last_fix_{.time_ns = kNever};
  double climb_agreement_m2_ = 0;  ///< The sum of the climb by Doppler times that by altitude.
  double climb_power_m2_ = 0;      ///< The sum of the squares of the first.
  std::size_t skipped_ = 0;
  std::string first_skip_;
};

}  // namespace tb::table
