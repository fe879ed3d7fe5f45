#include <tb/sensor.hpp>

namespace {

/// Its Jacobian has the wrong sign.
struct Height final : tb::Model<tb::Distance> {
  void evaluate(const tb::Distance& it, const tb::Point& point, tb::Residual& out) const override {
    out.add_rows(TB_AXIS_Z, 1);
    out.residual[0] = it.range_m - point.now.p_world_imu_m.z();
    out.d_now(0, 2) = -1;
  }
};

class Flawed final : public tb::Sensor {
 public:
  explicit Flawed(tb::Setup& setup) {
    read(setup, &Flawed::prepare, this);
    heights_ = measure(setup, "height", model_);
  }

 private:
  void prepare(const tb::Distance& distance) { heights_.publish(distance); }

  Height model_;
  tb::Output<tb::Distance> heights_;
};

}  // namespace

TB_PLUGIN(Flawed, "flawed", "For testing the validator")
