#pragma once

#include <log/layout.hpp>
#include <optional>

namespace tb::mavlink {

/// A message whose numbers can be asked for by name.
struct Described {
  std::string_view name;
  /// In the order on the wire: `TYPE NAME NAME[COUNT];TYPE ...`. A `+` starts the extensions.
  std::string_view fields;
};

std::span<const Described> described_messages();

struct NamedField {
  std::string_view type;
  std::string_view name;
  log::Field field;
  bool is_extension;
};

std::vector<NamedField> fields_of(const Described& message);

/// None for a message that is not described.
std::optional<log::Layout> layout_of(std::string_view name);

}  // namespace tb::mavlink
