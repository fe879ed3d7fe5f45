#pragma once

#include <tb/estimate.hpp>

namespace tb {

/// Whether the residual on those axes has stayed as it was. If so, the sensor moves as the estimate
/// does, and is merely offset.
///
/// The errors of dead reckoning are almost wholly correlated, so they change by about as much as
/// their sigma does. A row that anchoring cannot cure must be small, not just steady.
bool is_steady(const Innovation& first, const Innovation& latest, Axes axes, double gate_sigmas);

/// For how long a measurement has been in use, and for how long it has run smoothly. Both hold
/// however far the estimate has drifted, since drift is smooth.
class ResidualHistory {
 public:
  void add(const Innovation& innovation, bool trusted, double gate_sigmas);

  [[nodiscard]] Time smooth_ns() const { return last_ns_ - rough_ns_; }
  /// How long it had been trusted without a break, when it last was.
  [[nodiscard]] Time tenure_ns() const { return trusted_ns_ - began_ns_; }
  [[nodiscard]] Time untrusted_ns() const { return last_ns_ - trusted_ns_; }

 private:
  Time last_ns_ = kNever;
  Time rough_ns_ = kNever;
  Time began_ns_ = kNever;
  Time trusted_ns_ = kNever;
  Innovation::Row residual_{};
  Innovation::Row rate_{};
};

}  // namespace tb
