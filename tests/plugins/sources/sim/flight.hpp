#pragma once

#include <gmock/gmock.h>

#include <tb/geometry.hpp>

#include "support/rig.hpp"

namespace tb::test {

/// The simulator alone: on truth, in still air, and built exactly to its data sheet.
struct Flight : Rig {
  /// `keys` are lines of `[source.sim]`.
  explicit Flight(const std::string& keys)
      : Rig("[source.sim]\nplugin = 'sim'\nfly_on = 'truth'\nmismatch = 0") {
    config.add_text("[source.sim]\n" + keys, "flight.toml");
  }

  std::map<std::string, double> fly() {
    kernel::Outcome outcome = run();
    EXPECT_EQ(outcome.failure, "");
    return outcome.figures["scores"];
  }
};

/// Takes every error out of `imu0`.
inline void perfect_imu(Rig& rig) {
  for (const std::string triad : {"gyro_", "accel_"}) {
    for (const char* error : {"noise", "bias", "bias_walk", "scale", "vibration"}) {
      rig.set("source.sim.imu0." + triad + error + "=0");
    }
  }
}

/// The first message at or after a time.
template <class M>
const M& at(const std::vector<M>& messages, Time time_ns) {
  const auto found = std::ranges::lower_bound(messages, time_ns, {}, &M::time_ns);
  return messages.at(found - messages.begin());
}

inline Vector3 body_velocity(const Pose& pose) {
  return quaternion(pose.q_frame_body).conjugate() * vector(pose.v_frame_body_mps);
}

}  // namespace tb::test
