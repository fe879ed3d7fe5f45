#include "transforms.hpp"

#include "topic.hpp"

namespace tb::ros {
namespace {

constexpr std::size_t kMostLinks = 4096;
constexpr int kDeepest = 64;  // a damaged tree may have a loop

bool is_the_worlds(const std::string& frame) {
  static const Names kWorlds{"map*", "odom*", "*_odom", "*odom_frame", "world*", "earth", "utm"};
  return matches_any(kWorlds, frame.substr(frame.rfind('/') + 1));
}

}  // namespace

void Transforms::read(Wire wire) {
  for (std::uint32_t left = wire.length(7 * sizeof(double)); left > 0; --left) {
    wire.header();
    Link link{frame_name(wire.frame()), {}};
    const std::string child = frame_name(wire.text());
    auto& [p_m, q] = link.T_parent_child = {wire.doubles<3>(), wire.doubles<4>()};
    const double norm = std::hypot(std::hypot(q[0], q[1]), std::hypot(q[2], q[3]));
    if (!wire.ok()) return;
    if (!(std::abs(norm - 1) < 0.1) || !std::isfinite(length_of(p_m))) continue;
    for (double& part : q) part /= norm;
    if (const auto known = links_.find(child); known != links_.end()) {
      Link& old = known->second;
      const log::Rigid change = old.T_parent_child.inverse() * link.T_parent_child;
      // Of two parents, the first counts.
      old.moves |= old.parent == link.parent && (change.turns() || length_of(change.p_m) > 1e-6);
    } else if (links_.size() < kMostLinks && !child.empty()) {
      links_.emplace(child, link);
    }
  }
}

const Transforms::Link* Transforms::fixed_link(const std::string& child) const {
  const auto link = links_.find(child);
  if (link == links_.end() || link->second.moves) return nullptr;
  // A vehicle that stood still is not bolted to the world.
  return is_the_worlds(link->second.parent) && !is_the_worlds(child) ? nullptr : &link->second;
}

std::pair<std::string, log::Rigid> Transforms::root_of(std::string frame) const {
  log::Rigid T_root_frame;
  for (int depth = 0; depth < kDeepest; ++depth) {
    const Link* link = fixed_link(frame);
    if (link == nullptr) break;
    T_root_frame = link->T_parent_child * T_root_frame;
    frame = link->parent;
  }
  return {frame, T_root_frame};
}

std::optional<log::Rigid> Transforms::between(const std::string& a, const std::string& b) const {
  const auto [root, T_root_a] = root_of(a);
  const auto [other_root, T_root_b] = root_of(b);
  if (root != other_root || root.empty()) return {};
  return T_root_a.inverse() * T_root_b;
}

std::string Transforms::body_of(const std::string& frame) const {
  const auto is_base = [](const std::string& it) { return ('/' + it).ends_with("/base_link"); };
  std::string root = root_of(frame).first;
  for (const auto& [child, link] : links_) {
    if (!is_base(root) && is_base(child) && root_of(child).first == root) return child;
  }
  return root;
}

}  // namespace tb::ros
