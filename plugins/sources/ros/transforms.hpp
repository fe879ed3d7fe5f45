#pragma once

#include <map>

#include "../../common/log/rigid.hpp"
#include "../../common/mcap/wire.hpp"

namespace tb::ros {

/// Without the leading slash that old drivers give it.
inline std::string frame_name(log::Bytes frame_id) {
  return std::string(frame_id.substr(frame_id.starts_with('/') ? 1 : 0, 256));
}

/// The transforms of a bag that never change: those of /tf_static, and any such on /tf.
class Transforms {
 public:
  /// A TFMessage.
  void read(Wire wire);

  /// The top of the frame's tree, and T_root_frame.
  [[nodiscard]] std::pair<std::string, log::Rigid> root_of(std::string frame) const;
  /// T_a_b; empty if nothing links them.
  [[nodiscard]] std::optional<log::Rigid> between(const std::string& a, const std::string& b) const;
  /// The vehicle's frame that `frame` is fixed to: `base_link`, or else the top one that is not the
  /// world's.
  [[nodiscard]] std::string body_of(const std::string& frame) const;

 private:
  struct Link {
    std::string parent;
    log::Rigid T_parent_child;
    bool moves = false;
  };

  [[nodiscard]] const Link* fixed_link(const std::string& child) const;

  std::map<std::string, Link> links_;  ///< By child.
};

}  // namespace tb::ros
