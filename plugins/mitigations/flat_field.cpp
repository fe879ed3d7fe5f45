#include <tb/flat_field.hpp>
#include <tb/mitigation.hpp>
#include <tb/sensor.hpp>
#include <tb/vehicle.hpp>

namespace {

constexpr double kRateMemoryS = 0.05;  // long enough to average vibration out
constexpr tb::Time kOldestEstimateNs = 1'000'000'000;

/// Lets a thermal camera blind itself when that costs least: while the vehicle is slow.
class FlatField final : public tb::Mitigation {
 public:
  explicit FlatField(tb::Setup& setup)
      : speed_mps_(setup.number("max_speed", 5, tb::at_least(0, "m/s"), "Slow is below this")),
        rate_radps_(setup.number("max_turn_rate", 0.5, tb::at_least(0, "rad/s"), "And below this")),
        patience_ns_(setup.duration("max_deferral", 120, "After this, it is granted at any speed")),
        owes_first_(setup.flag("at_start", true, "Correct once before take-off, unasked")),
        requests_(setup.advertise<tb::FlatFieldRequest>(setup.name() + ".request")) {
    setup.subscribe(
        {"cameras", {"*"}, "Where cameras ask"}, tb::type_of<tb::FlatFieldDue>(),
        {[this](const tb::Message& message) { ask(tb::payload<tb::FlatFieldDue>(message)); },
         [this](const tb::Channel& it) { cameras_ |= it.sensor_bit; }});
    setup.subscribe({"estimate", {"main.estimate"}, "Gives the speed", TB_READ_ONE},
                    &FlatField::believe, this);
    setup.subscribe({"inertial", {"imu0.inertial"}, "Gives the rate of turn", TB_READ_ONE},
                    &FlatField::feel, this);
  }

 private:
  struct Waiting {
    tb::FlatFieldDue due;
    std::uint64_t sensor_bit;
  };

  void believe(const tb::Estimate& estimate) { estimate_ = estimate; }

  void feel(const tb::Inertial& imu) {
    const double dt_s = tb::to_seconds(imu.time_ns - std::exchange(imu_ns_, imu.time_ns));
    gyro_radps_ +=
        std::clamp(dt_s / kRateMemoryS, 0.0, 1.0) * (tb::vector(imu.gyro_radps) - gyro_radps_);
    if (std::exchange(owes_first_, false)) grant({}, cameras_, "flat field before take-off");
    review();
  }

  void ask(const tb::FlatFieldDue& due) {
    const auto is_same = [&](const Waiting& it) {
      return it.due.camera.view() == due.camera.view();
    };
    if (std::ranges::any_of(waiting_, is_same)) return;
    waiting_.push_back({due, channel().sensor_bit});
    review();
    if (std::ranges::any_of(waiting_, is_same)) {
      announce(channel().sensor_bit, "flat field deferred");
    }
  }

  void review() {
    if (waiting_.empty()) return;
    const bool slow = now() - estimate_.time_ns < kOldestEstimateNs &&
                      tb::vector(estimate_.v_world_imu_mps).norm() < speed_mps_ &&
                      (gyro_radps_ - tb::vector(estimate_.gyro_bias_radps)).norm() < rate_radps_;
    while (!waiting_.empty() && (slow || now() - waiting_.front().due.time_ns >= patience_ns_)) {
      grant(waiting_.front().due.camera, waiting_.front().sensor_bit,
            slow ? "flat field granted" : "flat field overdue");
      waiting_.erase(waiting_.begin());
    }
  }

  void grant(const tb::Text<48>& camera, std::uint64_t sensors, const char* action) {
    requests_.publish({now(), camera});
    announce(sensors, action);
  }

  double speed_mps_;
  double rate_radps_;
  tb::Time patience_ns_;
  bool owes_first_;
  tb::Output<tb::FlatFieldRequest> requests_;
  std::uint64_t cameras_ = 0;
  std::vector<Waiting> waiting_;  ///< Oldest first.
  tb::Estimate estimate_{.time_ns = tb::kNever};
  tb::Time imu_ns_ = tb::kNever;
  tb::Vector3 gyro_radps_ = tb::Vector3::Zero();
};

}  // namespace

TB_PLUGIN(FlatField, "flat_field",
          "Defers a thermal camera's flat-field correction until it is slow")
