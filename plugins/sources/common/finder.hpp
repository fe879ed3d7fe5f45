#pragma once

#include "conventions.hpp"
#include "layout.hpp"

namespace tb::table {

/// Finds the cell of a column such as `v_z`: where the user says, or by its usual names, or as a
/// compass direction (`vel_down`), or as a numbered element (`v[2]`).
class Finder {
 public:
  struct Found {
    std::size_t cell;
    double sign = 1;
    bool is_numbered = false;
  };

  /// `place` starts its errors.
  Finder(const Survey& survey, const Options& options, std::string place);

  /// For a table with no header.
  void name_by_position(const Names& columns);
  /// Whether x, y and z are north, east and down, which decides where those columns go.
  bool settle_frame(const tb_type& type, const std::vector<Column>& columns, Names& assumptions);

  /// Throws BadInput if the user names a column that is not there.
  [[nodiscard]] std::optional<Found> find(const std::string& column) const;
  [[nodiscard]] const std::vector<Heading>& headings() const { return headings_; }
  [[nodiscard]] Origin origin() const { return origin_; }

 private:
  [[nodiscard]] std::size_t given_cell(const std::string& column) const;
  [[nodiscard]] std::optional<std::size_t> named(const std::string& field,
                                                 const Names& parts) const;
  [[nodiscard]] std::optional<Found> by_direction(const std::string& field, char axis) const;
  [[nodiscard]] std::optional<Found> by_number(const std::string& field, char axis) const;

  const Survey* survey_;
  const Options* options_;
  std::string place_;
  Origin origin_;
  std::vector<Heading> headings_;
  bool north_east_down_ = false;
};

}  // namespace tb::table
