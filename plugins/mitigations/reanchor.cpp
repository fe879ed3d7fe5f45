#include <tb/mitigation.hpp>

namespace {

/// After a jump, moves the sensor's frame onto the estimate: the sensor is used again, and the
/// estimate stays where it is.
///
/// Waiting is not enough to earn that. All through a probation the residual must hold steady, which
/// shows that the sensor moves as the estimate does and is merely offset. One that is frozen or
/// running away never passes, for as long as the estimate is good enough to tell.
class Reanchor final : public tb::Mitigation {
 public:
  explicit Reanchor(tb::Setup& setup)
      : probation_ns_(setup.duration("probation", 1, "How long the residual must hold steady")),
        gate_(setup.number("gate", 3, tb::positive("sigma"), "How much it may change meanwhile")),
        kinds_(setup.texts("after",
                           {"jump", "inconsistent", "bias", "outlier", "residual_*", "*separation"},
                           "Kinds of fault that it cures; any other alarm holds it back")) {
    setup.subscribe({"watch", {"*"}, "Innovations to judge"}, &Reanchor::judge, this);
  }

 private:
  struct Probation {
    bool begun = false;
    tb::Innovation first;
  };

  void judge(const tb::Innovation& innovation) {
    Probation& probation = probations_[channel()];
    const tb_health& sensor = health(channel());
    const bool failed = sensor.state == TB_FAILED_SENSOR && sensor.isolated != 0 &&
                        (sensor.axes & innovation.anchorable_axes) != 0;
    if ((!failed && !probation.begun) || !is_curable()) {
      probation.begun = false;
    } else if (!probation.begun || !is_steady(probation.first, innovation)) {
      probation.begun = failed;
      if (failed) probation.first = innovation;
    } else if (innovation.time_ns - probation.first.time_ns < probation_ns_) {
      // The detector may fall quiet as the estimate grows unsure, but the offset is still there.
      reject(innovation.anchorable_axes);
    } else {
      probation.begun = false;
      anchor(innovation.anchorable_axes);
      announce(channel().sensor_bit, "re-anchored");
    }
  }

  [[nodiscard]] bool is_curable() const {
    const tb::Names standing = alarms(channel());
    return std::ranges::all_of(
        standing, [&](const std::string& kind) { return tb::matches_any(kinds_, kind); });
  }

  /// The errors of dead reckoning are almost wholly correlated, so they change by about as much as
  /// their sigma does. A row that anchoring cannot cure must be small, not just steady.
  [[nodiscard]] bool is_steady(const tb::Innovation& first, const tb::Innovation& latest) const {
    if (first.row_axes != latest.row_axes) return false;
    for (std::size_t i = 0; i < latest.rows; ++i) {
      const auto sigma = [i](const tb::Innovation& it) {
        return std::sqrt(std::max(it.covariance[i][i] - it.noise_variance[i], 0.0));
      };
      const bool curable = (latest.row_axes[i] & latest.anchorable_axes) != 0;
      const double change = latest.residual[i] - (curable ? first.residual[i] : 0);
      const double drift = sigma(latest) - (curable ? sigma(first) : 0);
      const bool steady =
          std::abs(change) <= gate_ * std::sqrt((2 * latest.noise_variance[i]) + (drift * drift));
      if (!steady) return false;
    }
    return true;
  }

  tb::Time probation_ns_;
  double gate_;
  tb::Names kinds_;
  tb::PerChannel<Probation> probations_;
};

}  // namespace

TB_PLUGIN(Reanchor, "reanchor", "Takes a sensor back after a jump, without moving the estimate")
