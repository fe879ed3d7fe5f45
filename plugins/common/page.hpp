#pragma once

#include <string>
#include <string_view>

namespace tb::report {

/// One page that works offline: the styles, the charting library, `json` as its data, and the
/// script that draws it.
std::string make_page(std::string_view json, std::string_view script);

}  // namespace tb::report
