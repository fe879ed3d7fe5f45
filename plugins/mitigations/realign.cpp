#include <tb/mitigation.hpp>

namespace {

/// Turns the estimate onto a heading that is surer than its own. A filter is linear, and would take
/// minutes to work off a large error of heading, learning false biases all the way.
class Realign final : public tb::Mitigation {
 public:
  explicit Realign(tb::Setup& setup)
      : limit_rad_(setup.number("limit", 0.4, tb::between(0.01, 3, "rad"),
                                "A smaller error is left to the filter")) {
    setup.subscribe({"watch", {"*.heading*.heading"}, "Innovations of headings", TB_READ_OPTIONAL},
                    &Realign::judge, this);
  }

 private:
  void judge(const tb::Innovation& innovation) {
    const tb::Innovation heading = innovation.only(TB_AXIS_YAW);
    const std::uint64_t bit = channel().sensor_bit;
    if (heading.rows == 0 || !(std::abs(heading.residual[0]) > limit_rad_) ||
        (innovation.fused_sensors & bit) == 0)
      return;
    // The velocity goes too, since the IMU has been pushing it the wrong way.
    reset_estimate(TB_AXIS_YAW | TB_AXIS_VX | TB_AXIS_VY);
    if (std::exchange(told_ns_, innovation.time_ns) != innovation.time_ns)
      announce(bit, "realigned the heading by a manoeuvre");
  }

  double limit_rad_;
  tb::Time told_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(Realign, "realign", "Resets a wrong heading onto one from GNSS manoeuvres")
