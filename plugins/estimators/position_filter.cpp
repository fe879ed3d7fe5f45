#include <tb/estimator.hpp>

namespace {

/// The filter of Ibrahimov, Yang and Mueller, section II: position alone, with A = H = I.
/// Q and R are multiples of I, so P is too, and one number holds it.
class PositionFilter final : public tb::Estimator {
 public:
  explicit PositionFilter(tb::Setup& setup)
      : q_m2_(setup.number("q", 0.01, tb::at_least(0, "m^2"), "Process noise of one step")),
        r_m2_(setup.number("r", 0.01, tb::positive("m^2"), "Measurement noise")) {
    fuse_measurements(setup);
  }

 private:
  void state(tb::Archive& archive) override { archive(estimate_, p_m2_); }

  void innovate(const Aid& aid, const tb::Message& measurement) override {
    // Aligning a blank state reads the position, and the attitude that is passed on, off any model.
    std::array<double, TB_MAX_EXTRAS> extras{};
    tb::Alignment seen{tb::kPosition | tb::kAttitude, 0, {}, extras};
    align(aid, measurement, seen);
    z_m_ = seen.state.p_world_imu_m;
    usable_ = (seen.set_axes & tb::kPosition) == tb::kPosition && z_m_.allFinite();
    if (!usable_) return;
    estimate_.q_world_imu = tb::xyzw(seen.state.q_world_imu);
    if (estimate_.known_axes == 0) return;

    p_m2_ += q_m2_;  // (7)
    tb_residual raw{};
    tb::Residual rows(raw);
    rows.add_rows(tb::kPosition, std::sqrt(r_m2_));
    rows.measured.head<3>() = z_m_;
    rows.residual.head<3>() = z_m_ - tb::vector(estimate_.p_world_imu_m);  // (12)
    tb::Innovation innovation = innovation_of(aid, tb::time_of(measurement), raw);
    innovation.anchorable_axes = 0;
    for (std::size_t i = 0; i < 3; ++i) innovation.covariance[i][i] = p_m2_ + r_m2_;  // (8)
    aid.innovations.publish(innovation);
  }

  void commit(const Aid& /*aid*/, const tb::Message& measurement,
              const tb_verdict& verdict) override {
    if (!usable_) return;
    if ((verdict.rejected_axes & tb::kPosition) == 0) {
      const double r_m2 = r_m2_ * verdict.noise_scale;
      const double gain = estimate_.known_axes == 0 ? 1 : p_m2_ / (p_m2_ + r_m2);  // (9)
      const tb::Vector3 x_m = tb::vector(estimate_.p_world_imu_m);
      estimate_.p_world_imu_m = tb::triple(x_m + gain * (z_m_ - x_m));  // (10)
      p_m2_ = gain * r_m2;                                              // (11)
      estimate_.known_axes = tb::kPosition;
    }
    estimate_.time_ns = tb::time_of(measurement);
    for (std::size_t i = 0; i < 3; ++i) estimate_.position_covariance_m2[i][i] = p_m2_;
    estimates().publish(estimate_);
  }

  double q_m2_;
  double r_m2_;
  tb::Estimate estimate_;
  double p_m2_ = 0;
  tb::Vector3 z_m_ = tb::Vector3::Zero();
  bool usable_ = false;
};

}  // namespace

TB_PLUGIN(PositionFilter, "position_filter", "The random-walk position filter of Ibrahimov et al")
