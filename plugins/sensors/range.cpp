#include "downward_mount.hpp"

namespace {

class RangeSensor final : public tb::Sensor {
 public:
  explicit RangeSensor(tb::Setup& setup)
      : model_{tb::read_downward_mount(setup),
               setup.number("noise", 0.1, tb::positive("m"), "Close up"),
               setup.number("range_noise", 0.03, tb::at_least(0, "m/m"), "More, by range")},
        nearest_m_(
            setup.number("min_range", 0.3, tb::at_least(0, "m"), "Nearer readings are skipped")),
        farthest_m_(
            setup.number("max_range", 30, tb::positive("m"), "Farther readings are skipped")) {
    read(setup, &RangeSensor::prepare, this);
    ranges_ = measure(setup, "range", model_);
  }

 private:
  void prepare(const tb::Distance& distance) {
    if (distance.range_m >= nearest_m_ && distance.range_m <= farthest_m_)
      ranges_.publish(distance);
  }

  tb::RangeModel model_;
  double nearest_m_;
  double farthest_m_;
  tb::Output<tb::Distance> ranges_;
};

}  // namespace

TB_PLUGIN(RangeSensor, "range", "Height above the ground from a downward range finder")
