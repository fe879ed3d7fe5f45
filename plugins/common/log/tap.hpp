#pragma once

#include "contents.hpp"

namespace tb::log {

/// Makes samples of all the numbers in a record that the user asked for by name.
class Tap {
 public:
  /// Throws BadInput if the record is too large.
  Tap(Contents& contents, const std::string& topic, const Layout& layout);

  void emit(const char* record, Time time_ns, int instance);

 private:
  Contents* log_;
  std::string topic_;
  const RecordType* type_;
  std::vector<Field> numbers_;
  std::vector<double> message_;
  std::map<int, Stream*> streams_;
};

/// Whether the topic holds what the autopilot estimated, or a simulator's truth.
bool is_reference_topic(std::string_view topic);

}  // namespace tb::log
