#pragma once

#include <tb/samples.hpp>

#include "bag.hpp"

namespace tb::ros {

/// A stamped twist, in whatever frame its topic uses.
struct Twist {
  Time time_ns = 0;
  Triple linear_mps{};
  Triple angular_radps{};

  static constexpr const char* kType = "twist";
  static void describe(Fields<Twist>& f) {
    f.add_optional("linear", &Twist::linear_mps, "m/s");
    f.add_optional("angular", &Twist::angular_radps, "rad/s");
  }
};

/// Fixes, poses and twists. Drivers give a fix or a pose and its velocity as two topics of one
/// namespace with the same stamp, in either order; these are joined.
class Motion {
 public:
  Motion(log::Contents& contents, Bag& bag) : log_(&contents), bag_(&bag) {}

  Converter converter(const std::string& topic, std::string_view type);
  void finish();

 private:
  struct Namespace {
    Twist velocity{.time_ns = kNever};
    Time waiting_ns = kNever;
    std::function<void(const Triple& velocity_mps)> waiting{};

    void release();
  };

  template <class M>
  void emit_with_velocity(Namespace& space, log::Stream& stream, M message, Triple M::* velocity);
  Converter fix(const std::string& topic);
  Converter pose(const std::string& topic, std::string_view type);
  Converter twist(const std::string& topic);

  log::Contents* log_;
  Bag* bag_;
  std::map<std::string, Namespace> namespaces_;
};

}  // namespace tb::ros
