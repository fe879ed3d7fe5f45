#pragma once

#include "../../common/mcap/records.hpp"
#include "decoder.hpp"

namespace tb::mcap {

/// An MCAP file of ROS 1 or ROS 2 messages. Topics in other encodings are only counted.
std::unique_ptr<log::Reader> open_ros(const std::filesystem::path& path, log::Contents& contents,
                                      ros::Decoder& decoder);

}  // namespace tb::mcap
