#include <tb/fault.hpp>
#include <tb/samples.hpp>
#include <utility>

namespace {

/// Ice or dirt in the static port: the pressure inside lags that outside.
/// The base class declares `channel`, `start` and `length`, and tells the scorer.
class CloggedPort final : public tb::Fault {
 public:
  explicit CloggedPort(tb::Setup& setup)
      : tb::Fault(setup, {"baro0"}),
        lag_s_(read_size(setup, 20, tb::between(1e-3, 1e6, "s"), "Time constant of the lag")) {
    intercept(setup, tb::type_of<tb::Baro>(), "lag", lag_s_);
  }

 private:
  void corrupt(const tb::Message& message, double elapsed_s) override {
    auto& baro = copy_of<tb::Baro>(message);
    if (elapsed_s == 0) inside_pa_ = baro.pressure_pa;
    const double dt_s = elapsed_s - std::exchange(last_s_, elapsed_s);
    inside_pa_ += (1 - std::exp(-dt_s / lag_s_)) * (baro.pressure_pa - inside_pa_);
    baro.pressure_pa = inside_pa_;
    pass(message, &baro);
  }

  double lag_s_;
  double inside_pa_ = 0;
  double last_s_ = 0;
};

}  // namespace

TB_PLUGIN(CloggedPort, "clogged_port", "Makes a barometer lag")
