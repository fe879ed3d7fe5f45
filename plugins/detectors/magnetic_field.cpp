#include <geomag/earth_field.hpp>
#include <guard/sparse.hpp>
#include <status/announcements.hpp>
#include <tb/detector.hpp>
#include <tb/samples.hpp>

#include "../common/models/simple_models.hpp"

namespace {

using tb::Time;
using tb::Vector3;

constexpr double kMemoryS = 30;
constexpr double kSmoothingS = 0.5;
constexpr double kWorstScale =
    2.5;  // healthy compasses in real logs read up to 1.7 times the model
constexpr Time kLongestGapNs = 600'000'000;

/// The Earth's field does not change over a flight. So in the world frame, neither should a
/// compass's. Its strength needs no attitude, and nor does a step between two samples, so these are
/// the compass's own faults. A field that turns slowly may be the gyro's.
///
/// With a position, strength and dip are also held against a model of the Earth's field. Compasses
/// are often calibrated to another scale, so that only tells a diagnosis which one to doubt.
class MagneticField final : public tb::Detector {
 public:
  explicit MagneticField(tb::Setup& setup)
      : strength_(setup.number("strength", 0.4, tb::positive(),
                               "The largest healthy change of strength, as a share")),
        shift_(setup.number("shift", 0.5, tb::positive(),
                            "The largest healthy change of the vector, as a share of its length")),
        dip_rad_(setup.number("dip", 0.5, tb::positive("rad"),
                              "The largest healthy difference from the model's")) {
    setup.subscribe({"watch", {"mag?.heading"}, "Measurements of compasses"}, &MagneticField::test,
                    this);
    setup.subscribe({"estimate", {"main.estimate"}, "Gives the attitude", TB_READ_ONE},
                    &MagneticField::believe, this);
    setup.subscribe({nullptr, {"*"}, "", TB_READ_OPTIONAL}, tb::type_of<tb::Imu>(),
                    {.receive = [](const tb::Message& /*sample*/) {},
                     .connect = [this](const tb::Channel& it) { imus_ |= it.sensor_bit; }});
    setup.subscribe({nullptr, {"*.earth_field"}, "", TB_READ_OPTIONAL}, &MagneticField::expect,
                    this);
    tb::on_announcement(setup, "*", [this](std::uint64_t sensor) { announced_ |= sensor; });
  }

 private:
  struct Field {
    Time time_ns = tb::kNever;
    double age_s = 0;
    double usual_strength = 0;
    double excess = 0;  ///< Smoothed share by which it is stronger than usual.
    tb::Triple usual_world{};
    tb::Triple last_world{};
    bool stepped = false;
  };

  void believe(const tb::Estimate& estimate) {
    // A reset may turn the world, and what was learned in it.
    if (estimate.resets != estimate_.resets) turned_ns_ = estimate.time_ns;
    estimate_ = estimate;
    pace_.add(estimate.time_ns);
  }

  void expect(const tb::EarthField& field) { earth_ = field; }

  void test_against_model(const Vector3& world_tesla) const {
    if (std::isnan(earth_.strength_tesla)) return;
    const auto basis = tb::Basis(0.3, TB_BASIS_SUPPORTING | TB_BASIS_TRANSIENT)
                           .on(channel().sensor_bit, TB_AXIS_YAW);
    const double dip_rad = std::asin(-world_tesla.z() / world_tesla.norm());
    report(channel(),
           {std::abs(dip_rad - earth_.inclination_rad), dip_rad_, "field_dip", tb::kNever,
            TB_AXIS_YAW},
           basis);
    report(channel(),
           {std::abs(std::log(world_tesla.norm() / earth_.strength_tesla)), std::log(kWorstScale),
            "field_scale", tb::kNever, TB_AXIS_YAW},
           basis);
  }

  void test(const tb::Pointer& compass) {
    const Vector3 world = tb::quaternion(estimate_.q_world_imu) * tb::vector(compass.direction_imu);
    if (!(world.norm() > 0) || (estimate_.known_axes & TB_AXIS_YAW) == 0 ||
        std::abs(compass.time_ns - estimate_.time_ns) > kLongestGapNs)
      return;
    test_against_model(world);
    Field& field = fields_[channel()];
    if ((announced_ & channel().sensor_bit) != 0) field = {};
    announced_ &= ~channel().sensor_bit;
    const bool unbroken = compass.time_ns - field.time_ns < kLongestGapNs &&
                          turned_ns_ < field.time_ns - kLongestGapNs;
    const double dt_s = tb::to_seconds(
        std::min(compass.time_ns - std::exchange(field.time_ns, compass.time_ns), kLongestGapNs));
    if (field.age_s == 0) field.usual_strength = world.norm();
    if (!unbroken && !field.stepped) field.usual_world = tb::triple(world);
    field.age_s += dt_s;

    field.excess +=
        ((world.norm() / field.usual_strength) - 1 - field.excess) * dt_s / (dt_s + kSmoothingS);
    const double shift = (world - tb::vector(field.usual_world)).norm() / field.usual_strength;
    const double step =
        (world - tb::vector(std::exchange(field.last_world, tb::triple(world)))).norm() /
        field.usual_strength;
    field.stepped = shift > 0.8 * shift_ && (field.stepped || (unbroken && step > 0.7 * shift));
    if (std::abs(field.excess) < strength_ / 2)
      field.usual_strength +=
          (world.norm() - field.usual_strength) * dt_s / std::min(field.age_s, 4 * kMemoryS);
    if (!field.stepped)
      field.usual_world = tb::triple(tb::vector(field.usual_world) +
                                     (world - tb::vector(field.usual_world)) * dt_s / kMemoryS);

    const auto own = tb::Basis(0.5).on(channel().sensor_bit, TB_AXIS_YAW);
    report(channel(),
           {std::abs(field.excess), strength_, "field_strength", compass.time_ns, TB_AXIS_YAW},
           own);
    if (pace_.is_sparse()) return;  // the rest needs a gyro
    report(channel(),
           {field.stepped ? shift : 0, shift_, "field_step", compass.time_ns, TB_AXIS_YAW}, own);
    report(channel(), {shift, shift_, "field_turn", compass.time_ns, TB_AXIS_YAW},
           tb::Basis(0.5, TB_BASIS_SUPPORTING | TB_BASIS_TRANSIENT)
               .on(channel().sensor_bit, TB_AXIS_YAW)
               .on(estimate_.fused_sensors & imus_, tb::kGyro));
  }

  void state(tb::Archive& archive) override {
    archive(estimate_, pace_, turned_ns_, fields_, earth_, announced_);
  }

  double strength_;
  double shift_;
  double dip_rad_;
  tb::EarthField earth_;
  std::uint64_t announced_ = 0;
  std::uint64_t imus_ = 0;
  tb::Estimate estimate_{.time_ns = tb::kNever};
  tb::Sparseness pace_;
  Time turned_ns_ = tb::kNever;
  tb::PerChannel<Field> fields_;
};

}  // namespace

TB_PLUGIN(MagneticField, "magnetic_field",
          "Alarms when a compass's field changes its strength, or steps")
