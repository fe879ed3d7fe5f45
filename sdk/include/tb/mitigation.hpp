#pragma once

#include <tb/bus.hpp>
#include <tb/estimate.hpp>
#include <tb/plugin.hpp>

namespace tb {

/// Reacts to the fault bus. A mitigation that subscribes to innovations sees each one after the
/// detectors and before the estimator absorbs it, and may then pass a verdict on it.
class Mitigation : public Plugin {
 public:
  static constexpr const char* kKind = "mitigation";

 protected:
  void reject(Axes axes) const { decide({sizeof(tb_verdict), axes, 0, 1}); }
  /// Moves the sensor's frame onto the estimate, which stays where it is.
  void anchor(Axes axes) const { decide({sizeof(tb_verdict), 0, axes, 1}); }
  /// Multiplies the measurement's noise covariance.
  void deweight(double noise_scale) const { decide({sizeof(tb_verdict), 0, 0, noise_scale}); }

  /// Forgets the estimate on those axes, and takes it from the sensor.
  void reset_estimate(Axes axes) const { decide({sizeof(tb_verdict), 0, 0, 1, axes}); }
  /// For every later sample of a sensor that has no innovations, such as an IMU.
  void set_verdict(std::uint64_t sensor_bit, const tb_verdict& verdict) const {
    guard().set_verdict(host(), sensor_bit, &verdict);
  }

  /// Replays the past with other verdicts, and tells the user how that went.
  void rewind(const tb_rewind& wanted) const { guard().rewind(host(), &wanted); }
  /// Takes out of every estimator what those sensors have put in since `from_ns`.
  void rewind(Time from_ns, std::uint64_t sensors, Axes axes) const {
    host()->rewind(host(), from_ns, sensors, axes);
  }

  /// Tells the user what was done, such as "rejected".
  void announce(std::uint64_t sensors, const char* action) const {
    host()->announce(host(), sensors, action);
  }

  /// The kind of each test that is alarming now about the channel's sensor.
  [[nodiscard]] Names alarms(const Channel& channel) const {
    Names kinds;
    while (const char* kind =
               host()->alarm(host(), channel.sensor_bit, static_cast<std::uint32_t>(kinds.size())))
      kinds.emplace_back(kind);
    return kinds;
  }
  /// Whether any of those kinds meets the condition. Unlike `alarms`, it allocates nothing.
  template <class Condition>
  [[nodiscard]] bool any_alarm(const Channel& channel, Condition meets) const {
    for (std::uint32_t i = 0; const char* kind = host()->alarm(host(), channel.sensor_bit, i);
         ++i) {
      if (meets(kind)) return true;
    }
    return false;
  }

 private:
  void decide(const tb_verdict& verdict) const { host()->decide(host(), &verdict); }
};

/// A set of health states, read from a parameter such as `when = ["suspect", "failed"]`.
class HealthStates {
 public:
  HealthStates(Setup& setup, const char* key, const Names& fallback, const char* help) {
    const Names all(kHealthNames.begin(), kHealthNames.end());
    for (const std::string& name : setup.texts(key, fallback, help, all)) {
      bits_ |= 1U << (std::find(all.begin(), all.end(), name) - all.begin());
    }
  }
  [[nodiscard]] bool contains(std::uint32_t state) const { return ((bits_ >> state) & 1U) != 0; }

 private:
  std::uint32_t bits_ = 0;
};

}  // namespace tb
