#pragma once

#include <tb/message.hpp>

// What passes between the pipeline and the vehicle that carries it, simulated or real.

namespace tb {

/// With this a mitigation takes the vehicle from its autopilot, or hands it back. Publish it on
/// `NAME.command`. A command holds until the next one.
struct Command {
  enum Mode : std::uint8_t { kAutopilot = 0, kThrustAndRates = 1, kMotorsOff = 2 };

  Time time_ns = 0;
  std::uint32_t mode = kAutopilot;
  double thrust_newtons = 0;  ///< Of all motors together.
  Triple rate_body_radps{};

  static constexpr const char* kType = "command";
  static void describe(Fields<Command>& f) {
    f.add("mode", &Command::mode);
    f.add("thrust", &Command::thrust_newtons, "N");
    f.add("rate", &Command::rate_body_radps, "rad/s");
  }
};

/// The thrust that a quadrotor asks of each motor, on `motors`: front, left, rear, right. With arm
/// l and yaw moment per thrust k, the moment is (l (f2 - f4), l (f3 - f1), k (f1 - f2 + f3 - f4)).
struct Motors {
  Time time_ns = 0;
  std::array<double, 4> thrust_newtons{};

  static constexpr const char* kType = "motors";
  static void describe(Fields<Motors>& f) {
    f.add("thrust", &Motors::thrust_newtons, "N");
    f.list.back().components = "1234";
  }
};

/// Asks a thermal camera for a flat-field correction, during which it sees nothing.
struct FlatFieldRequest {
  Time time_ns = 0;
  Text<48> camera{};  ///< Its channel; empty for every camera.

  static constexpr const char* kType = "flat_field_request";
  static void describe(Fields<FlatFieldRequest>& f) { f.add("camera", &FlatFieldRequest::camera); }
};

}  // namespace tb
