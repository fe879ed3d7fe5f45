#pragma once

#include <functional>
#include <optional>

#include "../../common/log/layout.hpp"

namespace tb::ros {

/// Where the numbers of a ROS 2 type lie in its plain little-endian CDR, after the 4-byte header.
struct FixedType {
  log::Layout layout;  ///< With a nested type's fields as in `receiver_latitude`.
  std::uint32_t size = 0;
};

/// The text of a type's .msg file by its bare name, such as `SensorGps`; empty if it is not known.
using Definitions = std::function<std::string(const std::string& name)>;

/// `text` is a .msg file, with or without those of its nested types after it as bags have them.
/// Empty if a part is undefined, or has a length that varies.
std::optional<FixedType> fixed_type(std::string_view text, const Definitions& others);

/// PX4's own layouts of the type, in those releases that are known. Their sizes tell them apart.
std::vector<FixedType> released_px4_types(std::string_view name);

}  // namespace tb::ros
