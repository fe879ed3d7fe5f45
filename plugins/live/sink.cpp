#include <fmt/format.h>

#include <tb/bus.hpp>
#include <tb/estimate.hpp>
#include <tb/sink.hpp>
#include <tb/vehicle.hpp>

#include "../common/log/units.hpp"
#include "messages.hpp"

namespace tb::live {
namespace {

using std::uint8_t;
using Matrix = std::array<Triple, 3>;
using Floats = std::array<float, 3>;
using UpperTriangle = std::array<float, 21>;  // of 6 by 6, row by row

constexpr float kUnknown = std::numeric_limits<float>::quiet_NaN();
constexpr std::array<std::array<std::size_t, 3>, 3> kFirstCorner{
    {{0, 1, 2}, {1, 6, 7}, {2, 7, 11}}};
constexpr std::array<std::size_t, 3> kSecondDiagonal{15, 18, 20};

Floats floats(const Triple& v) {
  return {static_cast<float>(v[0]), static_cast<float>(v[1]), static_cast<float>(v[2])};
}

/// A C A', for a linear map A and a symmetric C.
template <class Map>
Matrix mapped(const Matrix& covariance, Map map) {
  const Matrix half{map(covariance[0]), map(covariance[1]), map(covariance[2])};
  Matrix whole{};
  for (std::size_t i = 0; i < 3; ++i) whole[i] = map({half[0][i], half[1][i], half[2][i]});
  return whole;
}

Matrix diagonal(const Triple& v) { return {{{v[0], 0, 0}, {0, v[1], 0}, {0, 0, v[2]}}}; }

UpperTriangle triangle(const Matrix& first, const Floats& second) {
  UpperTriangle all{};
  for (std::size_t i = 0; i < 3; ++i) {
    for (std::size_t j = i; j < 3; ++j) all[kFirstCorner[i][j]] = static_cast<float>(first[i][j]);
    all[kSecondDiagonal[i]] = second[i];
  }
  return all;
}

/// Makes the messages. The `mavlink` source sends them, so a replay can never reach a vehicle.
class Mavlink final : public Sink {
 public:
  explicit Mavlink(Setup& setup)
      : rate_hz_(setup.number("rate", 50, between(0.1, 1e4, "Hz"), "Of ODOMETRY, at most")),
        is_ned_(setup.choice("frame", {"frd", "ned"}, "Whether to claim that x is north") == "ned"),
        commands_(setup.flag("commands", false, "Pass a mitigation's commands on to the vehicle")),
        max_thrust_newtons_(setup.number("max_thrust", 0, at_least(0, "N"),
                                         "Of all motors together; commands need it")),
        frames_(setup.advertise<Outgoing>(setup.name() + ".frames")) {
    setup.subscribe({"estimate", {"main.estimate"}, "What to send", TB_READ_ONE},
                    &Mavlink::send_estimate, this);
    setup.subscribe({nullptr, {"bus.faults"}}, &Mavlink::send_fault, this);
    if (!commands_) return;
    if (max_thrust_newtons_ == 0) setup.refuse("max_thrust", "is missing, and commands need it");
    setup.subscribe({nullptr, {"*.command"}}, &Mavlink::send_command, this);
  }

 private:
  void start() override {
    if (!frames_.is_read()) inform("there is no live link, so nothing is sent");
  }

  void send_estimate(const Estimate& it) {
    constexpr uint8_t kLocalNed = 1, kBodyFrd = 12, kLocalFrd = 20, kVio = 3;
    if (it.time_ns < due_ns_) return;
    due_ns_ = it.time_ns + from_seconds(0.9 / rate_hz_);  // short, since samples jitter

    // Each change of frame is its own inverse.
    const auto [x, y, z, w] = enu_flu_from_ned_frd(it.q_world_imu);
    const auto to_body = [q_body_ned = Xyzw{-x, -y, -z, w}](const Triple& enu) {
      return log::rotate(q_body_ned, enu_from_ned(enu));
    };
    Triple p_m = it.p_world_imu_m;
    for (std::size_t i = 0; i < 3; ++i) {
      if (((it.known_axes >> i) & 1U) == 0) p_m[i] = kAbsent;
    }
    const Matrix attitude = mapped(diagonal(it.attitude_variance_rad2), to_body);
    frames_.publish(Outgoing{it.time_ns, kOdometry}.put(
        Time{0}, floats(enu_from_ned(p_m)), static_cast<float>(w), floats({x, y, z}),
        floats(to_body(it.v_world_imu_mps)), floats(kAbsentTriple),
        triangle(mapped(it.position_covariance_m2, enu_from_ned),
                 floats({attitude[0][0], attitude[1][1], attitude[2][2]})),
        triangle(mapped(diagonal(it.velocity_variance_m2ps2), to_body),
                 {kUnknown, kUnknown, kUnknown}),
        is_ned_ ? kLocalNed : kLocalFrd, kBodyFrd, static_cast<uint8_t>(it.resets), kVio));
  }

  void send_fault(const FaultEvent& fault) {
    constexpr uint8_t kWarning = 4, kNotice = 5;
    std::array<char, 50> text{};
    fmt::format("{} {}: {}", fault.sensors.view(), fault.raised != 0 ? "failed" : "recovered",
                fault.kind.view())
        .copy(text.data(), text.size());
    frames_.publish(
        Outgoing{fault.time_ns, kStatustext}.put(fault.raised != 0 ? kWarning : kNotice, text));
  }

  /// To hand the vehicle back is to fall silent, which ends an autopilot's offboard mode.
  void send_command(const Command& it) {
    constexpr uint8_t kIgnoreAttitude = 128;
    if (it.mode == Command::kAutopilot) return;
    const bool flies = it.mode == Command::kThrustAndRates;
    const double thrust = flies ? std::clamp(it.thrust_newtons / max_thrust_newtons_, 0.0, 1.0) : 0;
    frames_.publish(Outgoing{it.time_ns, kSetAttitudeTarget}.put(
        static_cast<std::uint32_t>(it.time_ns / 1'000'000), std::array<float, 4>{1, 0, 0, 0},
        floats(flies ? flu_from_frd(it.rate_body_radps) : Triple{}), static_cast<float>(thrust),
        std::array<uint8_t, 2>{}, kIgnoreAttitude));
  }

  double rate_hz_;
  bool is_ned_;
  bool commands_;
  double max_thrust_newtons_;
  Output<Outgoing> frames_;
  Time due_ns_ = kNever;
};

}  // namespace
}  // namespace tb::live

TB_PLUGIN(tb::live::Mavlink, "mavlink", "Sends the estimate as ODOMETRY, and faults as STATUSTEXT")
