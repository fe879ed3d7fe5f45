#include <tb/mitigation.hpp>

namespace {

/// Keeps the faulty axes of an unhealthy sensor out of the estimate. Its innovations go on, and the
/// estimate's uncertainty grows without it, so a healthy sensor always finds its way back in.
class Reject final : public tb::Mitigation {
 public:
  explicit Reject(tb::Setup& setup)
      : when_(setup, "when", {"suspect", "failed"}, "States of health in which to reject"),
        ambiguous_(
            setup.flag("ambiguous", false, "Also when another sensor may be the faulty one")) {
    setup.subscribe({"watch", {"*"}, "Innovations to judge"}, &Reject::judge, this);
  }

 private:
  void judge(const tb::Innovation& innovation) {
    const tb_health& sensor = health(channel());
    const bool rejected = when_.contains(sensor.state) && (sensor.isolated != 0 || ambiguous_) &&
                          (sensor.axes & innovation.axes()) != 0;
    if (rejected) reject(sensor.axes);

    // A lone outlier is not news.
    const std::uint64_t bit = channel().sensor_bit;
    if (rejected && sensor.state == TB_FAILED_SENSOR && (told_ & bit) == 0) {
      told_ |= bit;
      announce(bit, "rejected");
    }
    if (sensor.state == TB_HEALTHY) told_ &= ~bit;
  }

  tb::HealthStates when_;
  bool ambiguous_;
  std::uint64_t told_ = 0;
};

}  // namespace

TB_PLUGIN(Reject, "reject", "Keeps an unhealthy sensor out of the estimate")
