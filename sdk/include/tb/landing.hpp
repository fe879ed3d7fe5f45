#pragma once

#include <tb/message.hpp>

// What passes between the plugins of an emergency landing. A policy decides when, with an `Alert`.
// A controller decides how, from that and the `Thrust`, and publishes `tb::Command`s.

namespace tb {

/// What a multirotor's motors are asked for, at each sample of the IMU.
struct Thrust {
  Time time_ns = 0;
  double total_newtons = kAbsent;  ///< Absent if the motor commands are not known.
  double hover_newtons = 0;        ///< The total that carries the vehicle, as learned so far.
  double most_newtons = 0;
  Triple spin_body_radps2{};  ///< The angular acceleration that the commands should cause.

  static constexpr const char* kType = "thrust";
  static void describe(Fields<Thrust>& f) {
    f.add_optional("total", &Thrust::total_newtons, "N");
    f.add("hover", &Thrust::hover_newtons, "N");
    f.add("most", &Thrust::most_newtons, "N");
    f.add("spin", &Thrust::spin_body_radps2, "rad/s^2");
  }
};

/// What a policy wants of the vehicle. It holds until the next one, and `kLand` is final.
struct Alert {
  enum Level : std::uint8_t { kNone = 0, kWarning = 1, kHold = 2, kLand = 3 };

  Time time_ns = 0;
  Time onset_ns = 0;          ///< When its cause is thought to have begun.
  std::uint64_t sensors = 0;  ///< Those to blame, which are not to be relied on.
  std::uint32_t level = kNone;

  static constexpr const char* kType = "alert";
  static void describe(Fields<Alert>& f) {
    f.add("level", &Alert::level);
    f.add("sensors", &Alert::sensors);
    f.add_time("onset", &Alert::onset_ns);
  }
};

}  // namespace tb
