#include <numeric>
#include <tb/landing.hpp>
#include <tb/sensor.hpp>
#include <tb/vehicle.hpp>

namespace {

constexpr tb::Time kOldestNs = 500'000'000;
// The configured mass counts for this much flight.
constexpr double kPriorS = 0.02;

/// A multirotor's thrust, and how much of it is needed to hover. That is the ratio of the commanded
/// thrust to what the accelerometer feels along z, which no fault of an aiding sensor can spoil.
class Rotors final : public tb::Sensor {
 public:
  explicit Rotors(tb::Setup& setup)
      : weight_newtons_(tb::kGravity *
                        setup.number("mass", 0, tb::between(0, 1e4, "kg"), "It must be given")),
        most_newtons_(4 * setup.number("max_thrust", 0, tb::between(0, 1e6, "N"),
                                       "Of one of the four motors; it must be given")),
        inertia_kgm2_(setup.triple("inertia", {0.02, 0.02, 0.035}, tb::positive("kg m^2"),
                                   "About x, y and z")),
        arm_m_(setup.number("arm", 0.22, tb::between(0.01, 10, "m"), "From the centre to a motor")),
        yaw_moment_m_(
            setup.number("yaw_moment", 0.016, tb::between(1e-4, 1, "m"), "Of a rotor, per thrust")),
        memory_s_(setup.number("memory", 5, tb::between(0.1, 1e4, "s"),
                               "Over which the hover thrust is learned")),
        thrust_sum_(kPriorS * weight_newtons_),
        output_(setup.advertise<tb::Thrust>(setup.name() + ".thrust")) {
    check_airframe(setup);
    setup.subscribe({"imu", {"imu0.inertial"}, "The IMU, with z along the thrust", TB_READ_ONE},
                    &Rotors::learn, this);
    setup.subscribe({"motors", {"motors"}, "Motor commands", TB_READ_ONE | TB_READ_OPTIONAL},
                    &Rotors::hear, this);
  }

 private:
  void check_airframe(tb::Setup& setup) const {
    if (setup.choice("vehicle", {"multirotor", "fixed_wing"}, "What flies") != "multirotor") {
      setup.refuse("vehicle", "a fixed wing cannot hover, so it cannot fly a landing strategy");
    } else if (weight_newtons_ == 0 || most_newtons_ == 0) {
      setup.refuse(weight_newtons_ == 0 ? "mass" : "max_thrust",
                   "a landing needs the mass and max_thrust of a multirotor: give both in the "
                   "airframe's [sensor." +
                       setup.name() + "]");
    } else if (most_newtons_ <= weight_newtons_) {
      setup.refuse("max_thrust", "four such motors cannot lift the mass");
    }
  }

  void hear(const tb::Motors& motors) { motors_ = motors; }

  void learn(const tb::Inertial& imu) {
    const double dt_s = std::clamp(tb::to_seconds(imu.time_ns - last_ns_), 0.0, 0.05);
    last_ns_ = imu.time_ns;
    tb::Thrust thrust{.time_ns = imu.time_ns, .most_newtons = most_newtons_};
    if (imu.time_ns - motors_.time_ns < kOldestNs) {
      const auto& f = motors_.thrust_newtons;
      thrust.total_newtons = std::accumulate(f.begin(), f.end(), 0.0);
      thrust.spin_body_radps2 = {arm_m_ * (f[1] - f[3]) / inertia_kgm2_[0],
                                 arm_m_ * (f[2] - f[0]) / inertia_kgm2_[1],
                                 yaw_moment_m_ * (f[0] - f[1] + f[2] - f[3]) / inertia_kgm2_[2]};
    }
    // With less thrust than this, the ground may be what carries the vehicle.
    if (thrust.total_newtons > 0.6 * weight_newtons_ && imu.accel_mps2[2] > 0) {
      thrust_sum_ += dt_s * (thrust.total_newtons - (thrust_sum_ / memory_s_));
      load_sum_ += dt_s * ((imu.accel_mps2[2] / tb::kGravity) - (load_sum_ / memory_s_));
    }
    thrust.hover_newtons = thrust_sum_ / load_sum_;
    output_.publish(thrust);
  }

  void finish() override {
    if (motors_.time_ns != tb::kNever || last_ns_ == tb::kNever) return;
    warn("with no motor commands, the hover thrust is that of `mass` and no touchdown is seen");
  }

  double weight_newtons_;
  double most_newtons_;
  tb::Triple inertia_kgm2_;
  double arm_m_;
  double yaw_moment_m_;
  double memory_s_;
  double thrust_sum_;
  double load_sum_ = kPriorS;
  tb::Output<tb::Thrust> output_;
  tb::Motors motors_{.time_ns = tb::kNever};
  tb::Time last_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(Rotors, "rotors", "A multirotor's thrust, and the hover thrust learned in flight")
