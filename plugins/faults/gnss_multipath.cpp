#include <tb/fault.hpp>

#include "common/quantity.hpp"

namespace {

// Satellites are all above, so height suffers more. Doppler hardly feels a reflection.
constexpr double kVerticalFactor = 1.5;
constexpr double kDopplerPerS = 0.02;

/// Reflections come and go: the fix jumps to a new error, and stays there for a while.
class GnssMultipath final : public tb::Fault {
 public:
  explicit GnssMultipath(tb::Setup& setup)
      : Fault(setup, {"gnss0"}),
        sigma_m_(read_size(setup, 5, tb::between(0, 1e4, "m"), "One sigma, east and north")),
        dwell_s_(setup.number("dwell", 3, tb::positive("s"), "Mean life of one reflection")),
        admitted_(setup.number("admitted", 0.2, tb::between(0, 1),
                               "Share of the error that the reported accuracy owns up to")) {
    intercept(setup, tb::type_of<tb::Gnss>(), "multipath", sigma_m_);
  }

 private:
  void corrupt(const tb::Message& message, double elapsed_s) override {
    if (elapsed_s >= next_change_s_) {
      error_m_ = draw_error();
      next_change_s_ = elapsed_s - (dwell_s_ * std::log(1 - random().uniform()));
    }
    auto& fix = copy_of<tb::Gnss>(message);
    tb::faults::displace(fix, error_m_);
    tb::faults::add_to(fix.v_world_antenna_mps, tb::faults::scaled(draw_error(), kDopplerPerS));
    fix.horizontal_accuracy_m = std::hypot(fix.horizontal_accuracy_m, admitted_ * sigma_m_);
    fix.vertical_accuracy_m =
        std::hypot(fix.vertical_accuracy_m, admitted_ * kVerticalFactor * sigma_m_);
    pass(message, &fix);
  }

  tb::Triple draw_error() {
    return {random().normal(sigma_m_), random().normal(sigma_m_),
            random().normal(kVerticalFactor * sigma_m_)};
  }

  double sigma_m_;
  double dwell_s_;
  double admitted_;
  double next_change_s_ = 0;
  tb::Triple error_m_{};
};

}  // namespace

TB_PLUGIN(GnssMultipath, "gnss_multipath", "Errors of a GNSS fix that jump as reflections change")
