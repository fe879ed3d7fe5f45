#pragma once

#include <tb/message.hpp>

namespace tb {

/// A thermal camera asks for a flat-field correction, on `NAME.flat_field_due`. It asks once, and
/// then waits for a `FlatFieldRequest`.
struct FlatFieldDue {
  Time time_ns = 0;
  Text<48> camera{};  ///< Its channel.

  static constexpr const char* kType = "flat_field_due";
  static void describe(Fields<FlatFieldDue>& f) { f.add("camera", &FlatFieldDue::camera); }
};

}  // namespace tb
