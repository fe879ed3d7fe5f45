#include <tb/fault.hpp>

#include "common/quantity.hpp"

namespace {

using tb::faults::add_to;
using tb::faults::scaled;

/// A VIO that has lost its features integrates a false acceleration. When the fault ends its
/// velocity is right again, but the position keeps the error.
class VioDivergence final : public tb::Fault {
 public:
  explicit VioDivergence(tb::Setup& setup)
      : Fault(setup, {"vio"}),
        accel_mps2_(read_size(setup, 0.5, tb::between(0, 1e3, "m/s^2"), "The false acceleration")),
        direction_(tb::faults::read_direction(setup)) {
    intercept(setup, tb::type_of<tb::Pose>(), "divergence", accel_mps2_);
  }

 private:
  void corrupt(const tb::Message& message, double elapsed_s) override {
    const double step_s = elapsed_s - last_s_.value_or(elapsed_s);
    last_s_ = elapsed_s;
    error_m_ += (speed_mps_ + (accel_mps2_ * step_s / 2)) * step_s;
    speed_mps_ += accel_mps2_ * step_s;
    send(message);
  }

  void spare(const tb::Message& message) override {
    last_s_.reset();
    speed_mps_ = 0;
    send(message);
  }

  void send(const tb::Message& message) {
    auto& pose = copy_of<tb::Pose>(message);
    add_to(pose.p_frame_body_m, scaled(direction_, error_m_));
    add_to(pose.v_frame_body_mps, scaled(direction_, speed_mps_));
    pass(message, &pose);
  }

  double accel_mps2_;
  tb::Triple direction_;
  std::optional<double> last_s_;
  double speed_mps_ = 0;
  double error_m_ = 0;
};

}  // namespace

TB_PLUGIN(VioDivergence, "vio_divergence", "A VIO runs away ever faster")
