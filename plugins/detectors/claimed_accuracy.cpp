#include <gnss/accuracy.hpp>
#include <tb/detector.hpp>

namespace {

// How often a receiver admits to a fault. In the level plane, the worst are a spoofer's, and it
// cannot.
constexpr double kHeightPower = 0.75;
constexpr double kLevelPower = 0.2;

/// Notes that a receiver itself says that it is poor. That alone is no fault. But if it then
/// disagrees with another sensor, it is the receiver. The statistic is the variance that it claims.
class ClaimedAccuracy final : public tb::Detector {
 public:
  explicit ClaimedAccuracy(tb::Setup& setup)
      : horizontal_m_(
            setup.number("horizontal", 5, tb::positive("m"), "The worst that a good fix claims")),
        vertical_m_(setup.number("vertical", 6, tb::positive("m"), "The same, in height")),
        speed_mps_(setup.number("speed", 1.2, tb::positive("m/s"), "The same, in velocity")) {
    setup.subscribe({"watch", {"gnss?"}, "Raw samples"}, &ClaimedAccuracy::test, this);
  }

 private:
  void test(const tb::Gnss& fix) {
    const auto tell = [&](double claimed, double limit, const char* kind, tb::Axes axes) {
      if (fix.fix < 3 || !(claimed > 0)) return;
      report(channel(), {claimed * claimed, limit * limit, kind, tb::kNever, axes},
             tb::Basis(axes == TB_AXIS_Z ? kHeightPower : kLevelPower, TB_BASIS_SUPPORTING)
                 .on(channel().sensor_bit, axes));
    };
    tell(tb::horizontal_accuracy_m(fix), horizontal_m_, "poor_position", tb::kHorizontal);
    tell(tb::vertical_accuracy_m(fix), vertical_m_, "poor_height", TB_AXIS_Z);
    tell(tb::speed_accuracy_mps(fix), speed_mps_, "poor_velocity", tb::kVelocity);
  }

  double horizontal_m_;
  double vertical_m_;
  double speed_mps_;
};

}  // namespace

TB_PLUGIN(ClaimedAccuracy, "claimed_accuracy",
          "Tells a diagnosis when a GNSS receiver says that it is poor")
