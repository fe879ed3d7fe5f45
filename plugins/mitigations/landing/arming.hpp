#pragma once

#include <tb/estimate.hpp>
#include <tb/landing.hpp>
#include <tb/setup.hpp>

namespace tb::landing {

/// Whether a policy may take the vehicle: to hover one that stands on the ground would launch it.
class Arming {
 public:
  explicit Arming(Setup& setup)
      : steady_ns_(setup.duration("steady_time", 0,
                                  "Above 0, act only in steady flight: this long level arms, this "
                                  "long climbing disarms")),
        steady_mps_(setup.number("steady_climb", 1, positive("m/s"),
                                 "Vertical speed that still counts as level")) {
    setup.subscribe({"thrust", {"rotors.thrust"}, "Shows whether the motors run", TB_READ_ONE},
                    &Arming::feel, this);
  }

  void watch(const Estimate& estimate) {
    const double height_m = estimate.p_world_imu_m[2];
    if (std::exchange(resets_, estimate.resets) != estimate.resets)
      ground_m_ += estimate.last_step_m[2];
    if (std::isnan(ground_m_) || estimate.time_ns - powered_ns_ > kSpinDownNs) {
      ground_m_ = (estimate.known_axes & TB_AXIS_Z) != 0 ? height_m : kAbsent;
      lifted_ = false;
    }
    lifted_ |= std::abs(height_m - ground_m_) > kLiftOffM;

    const bool level = lifted_ && std::abs(estimate.v_world_imu_mps[2]) < steady_mps_;
    if (level == steady_ || agreed_ns_ == kNever) agreed_ns_ = estimate.time_ns;
    if (estimate.time_ns - agreed_ns_ >= steady_ns_) steady_ = level;
  }

  [[nodiscard]] bool is_armed() const { return lifted_ && (steady_ || steady_ns_ == 0); }

 private:
  static constexpr double kLiftOffM = 0.3;
  static constexpr Time kSpinDownNs = 1'000'000'000;

  /// Motors whose commands are not known count as running.
  void feel(const Thrust& thrust) {
    const bool idle = thrust.total_newtons < 0.2 * thrust.hover_newtons;
    if (!idle) powered_ns_ = thrust.time_ns;
  }

  Time steady_ns_;
  double steady_mps_;
  Time powered_ns_ = kNever;
  Time agreed_ns_ = kNever;
  double ground_m_ = kAbsent;
  std::uint32_t resets_ = 0;
  bool lifted_ = false;
  bool steady_ = false;
};

}  // namespace tb::landing
