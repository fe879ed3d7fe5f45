#pragma once

#include <tb/lines.hpp>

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
  /// What was skipped so far, in words; empty if nothing.
  [[nodiscard]] std::string losses() const;

 private:
  using Row = std::vector<std::byte>;

  bool read_row(Row& row);
  /// Why the line's cells make no message, or nothing.
  std::string fill(Row& row) const;
  void skip(const std::string& place, const std::string& cause);

  std::filesystem::path path_;
  LineReader lines_;
  Survey survey_;
  Layout layout_;
  bool north_east_down_;
  Cells cells_;
  Row current_;
  Row ahead_;
  bool has_ahead_ = false;
  Time last_ns_ = kNever;
  std::size_t skipped_ = 0;
  std::string first_skip_;
};

}  // namespace tb::table
