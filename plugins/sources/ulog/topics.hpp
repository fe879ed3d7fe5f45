#pragma once

#include <tb/samples.hpp>

#include "../../common/log/contents.hpp"
#include "../../common/log/layout.hpp"

namespace tb::ulog {

/// Makes samples of one message, given its `timestamp`.
using Convert = std::function<void(const char* record, Time time_ns)>;

/// PX4 logs position and attitude apart; this is the latest position, to join them.
struct Positions {
  Pose onboard{.time_ns = kNever};
  Pose truth{.time_ns = kNever};
};

/// For one instance of a PX4 topic, in any firmware's spelling. Empty if it is of no use.
Convert converter(log::Contents& contents, Positions& positions, const std::string& topic,
                  int instance, const log::Layout& layout);

}  // namespace tb::ulog
