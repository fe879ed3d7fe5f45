#pragma once

#include <tb/kernel/config.hpp>

namespace tb::kernel {

/// Tables merge key by key. Anything else is replaced, and so is a table whose `plugin` changes.
void merge(Value& under, const Value& over);

}  // namespace tb::kernel
