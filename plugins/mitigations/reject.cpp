#include <guard/carriers.hpp>
#include <guard/imu_verdict.hpp>
#include <tb/mitigation.hpp>
#include <tb/samples.hpp>

namespace {

using tb::Axes;
using tb::Time;

/// Keeps the faulty parts of a sensor out of the estimate. Their innovations go on, so that their
/// recovery can be seen.
///
/// The yardstick is the same filter with no guard, so it excludes only where that must do better:
/// not on a tie, and with `coast` not the last source of a position, unless that contradicts
/// itself.
class Reject final : public tb::Mitigation {
 public:
  explicit Reject(tb::Setup& setup)
      : when_(setup, "when", {"suspect", "failed"}, "States of health in which to reject"),
        ambiguous_(
            setup.flag("ambiguous", false, "Also when another sensor may be the faulty one")),
        widening_(setup.number("widen", 1, tb::at_least(1),
                               "Multiplies the noise covariance of a suspect that is kept in")),
        carriers_(setup) {
    setup.subscribe({"watch", {"*"}, "Innovations to judge"}, &Reject::judge, this);
    setup.subscribe({"imus",
                     {},
                     "IMUs to leave for a spare, or else distrust, when they are suspects",
                     TB_READ_OPTIONAL},
                    tb::type_of<tb::Imu>(),
                    {[this](const tb::Message& /*sample*/) { judge_imu(); }});
  }

 private:
  /// When something else last carried each direction of this measurement.
  struct Carried {
    Time level_ns = tb::kNever;
    Time vertical_ns = tb::kNever;
  };

  struct Outlier {
    Time time_ns = tb::kNever;
    std::uint64_t sensor_bit = 0;
    Axes axes = 0;
  };

  void judge(const tb::Innovation& innovation) {
    const std::uint64_t bit = channel().sensor_bit;
    const tb::FaultRecords standing = faults();
    if (carriers_.coast_ns() > 0) carriers_.hear(channel(), innovation, now());
    repeat_verdict(innovation);
    if (health(channel()).state == TB_HEALTHY) return forget(bit);

    for (const tb_fault& fault : standing) {
      const Axes axes = tb::axes_of(fault, bit);
      if ((axes & innovation.axes()) == 0 || !when_.contains(fault.state)) continue;
      const bool confirmed = fault.state == TB_FAILED_SENSOR;
      const Axes out = fault.isolated != 0 || ambiguous_ ? axes & ~irreplaceable(fault) : 0;
      if ((out & innovation.axes()) != 0) {
        reject(out);
        if (!confirmed)
          outliers_[next_outlier_++ % outliers_.size()] = {innovation.time_ns, bit, out};
        if (confirmed) tell(told_rejected_, "rejected");  // a lone outlier is not news
      } else if (confirmed && widening_ > 1) {
        deweight(widening_);
        tell(told_widened_, fault.isolated != 0
                                ? "kept in with more noise, as nothing can replace it"
                                : "kept in with more noise, as it is a tie");
      }
    }
  }

  /// A filter that lags gets an outlier only after the alarm on it has ended.
  void repeat_verdict(const tb::Innovation& innovation) const {
    if (next_outlier_ == 0) return;
    for (const Outlier& it : outliers_) {
      if (it.time_ns == innovation.time_ns && it.sensor_bit == channel().sensor_bit)
        reject(it.axes);
    }
  }

  /// The directions in which the IMU has been alone for too long, were this part to stay out.
  Axes irreplaceable(const tb_fault& fault) {
    if (carriers_.coast_ns() == 0 || fault.evident != 0 || fault.state == TB_SUSPECT) return 0;
    const std::uint64_t bit = channel().sensor_bit;
    const Axes carried = carriers_.carried(bit, tb::axes_of(fault, bit), faults(), now());
    Carried& last = carried_[channel()];
    Axes alone = 0;
    for (auto [direction, last_ns] : {std::pair(tb::kLevelAxes, &last.level_ns),
                                      std::pair(tb::kVerticalAxes, &last.vertical_ns)}) {
      if ((carried & direction) != 0) *last_ns = now();
      if (now() - std::max(*last_ns, fault.onset_ns) > carriers_.coast_ns()) alone |= direction;
    }
    return alone;
  }

  void judge_imu() {
    const std::uint64_t bit = channel().sensor_bit;
    const tb_verdict verdict = tb::imu_verdict(faults(), bit);
    set_verdict(bit, verdict);
    if (verdict.rejected_axes != 0) {
      tell(told_rejected_, "left for a spare, or else distrusted");
    } else if (verdict.noise_scale > 1) {
      tell(told_widened_, "distrusted");
    } else {
      forget(bit);
    }
  }

  void tell(std::uint64_t& told, const char* action) const {
    const std::uint64_t bit = channel().sensor_bit;
    if ((std::exchange(told, told | bit) & bit) == 0) announce(bit, action);
  }

  void forget(std::uint64_t bit) {
    told_rejected_ &= ~bit;
    told_widened_ &= ~bit;
  }

  tb::HealthStates when_;
  bool ambiguous_;
  double widening_;
  tb::Carriers carriers_;
  tb::PerChannel<Carried> carried_;
  std::array<Outlier, 16> outliers_{};
  std::size_t next_outlier_ = 0;
  std::uint64_t told_rejected_ = 0;
  std::uint64_t told_widened_ = 0;
};

}  // namespace

TB_PLUGIN(Reject, "reject", "Keeps an unhealthy sensor out of the estimate")
