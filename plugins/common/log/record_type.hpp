#pragma once

#include <deque>

#include "layout.hpp"

namespace tb::log {

/// A message type made from a log's own description of a record: each of its numbers, in the
/// log's order and units, as a double that may be absent.
class RecordType {
 public:
  static constexpr std::size_t kMostNumbers = 1000;

  /// Throws std::length_error past the limit.
  RecordType(const std::string& topic, const Layout& layout);
  RecordType(const RecordType&) = delete;
  RecordType& operator=(const RecordType&) = delete;

  [[nodiscard]] const tb_type* type() const { return &type_; }
  /// Where each number of a message lies in a record that has this layout.
  [[nodiscard]] std::vector<Field> numbers_in(const Layout& layout) const;

 private:
  std::deque<std::string> texts_;
  std::vector<tb_field> fields_;
  tb_type type_{};
};

}  // namespace tb::log
