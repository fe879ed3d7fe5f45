#include <tb/mitigation.hpp>

namespace {

/// Lets an unhealthy sensor in, but as if it were much noisier.
class Deweight final : public tb::Mitigation {
 public:
  explicit Deweight(tb::Setup& setup)
      : when_(setup, "when", {"suspect", "failed"}, "States of health in which to de-weight"),
        factor_(setup.number("factor", 100, tb::at_least(1), "Multiplies the noise covariance")) {
    setup.subscribe({"watch", {"*"}, "Innovations to judge"}, &Deweight::judge, this);
  }

 private:
  void judge(const tb::Innovation& innovation) {
    const tb_health& sensor = health(channel());
    const std::uint64_t bit = channel().sensor_bit;
    if (sensor.state == TB_HEALTHY) told_ &= ~bit;
    if (!when_.contains(sensor.state) || (sensor.axes & innovation.axes()) == 0) return;
    deweight(factor_);
    if (sensor.state == TB_SUSPECT || (told_ & bit) != 0) return;
    told_ |= bit;
    announce(bit, "de-weighted");
  }

  tb::HealthStates when_;
  double factor_;
  std::uint64_t told_ = 0;
};

}  // namespace

TB_PLUGIN(Deweight, "deweight", "Trusts an unhealthy sensor less")
