#include <tb/mitigation.hpp>
#include <tb/samples.hpp>

namespace {

/// Undoes a fault that the estimate has followed: goes back to before its onset, and replays
/// without the faulty axes of the sensor. What was learned from them goes too. It rewinds once for
/// each fault, and no further than `run.history`, so the work stays bounded.
class Rewind final : public tb::Mitigation {
 public:
  explicit Rewind(tb::Setup& setup)
      : margin_ns_(setup.duration("margin", 0.3, "How much earlier than the onset to go")),
        stretch_(setup.number(
            "stretch", 0.5, tb::between(0, 10),
            "And more, as a share of the fault's age: a drift that grows began before it showed")),
        kinds_(setup.texts("after", {"drift", "bias", "stuck", "gyro", "*separation"},
                           "Kinds of fault that call for it")) {
    setup.subscribe({"watch", {"main.*"}, "Innovations of the sensors to look after"},
                    tb::type_of<tb::Innovation>(),
                    {[this](const tb::Message& /*innovation*/) { judge(); }});
    setup.subscribe({"imus", {"imu?"}, "Raw samples of the IMUs to look after", TB_READ_OPTIONAL},
                    tb::type_of<tb::Imu>(), {[this](const tb::Message& /*sample*/) { judge(); }});
  }

 private:
  void judge() {
    const tb_health& sensor = health(channel());
    const std::uint64_t bit = channel().sensor_bit;
    if (sensor.state == TB_HEALTHY) done_ &= ~bit;
    if (sensor.state != TB_FAILED_SENSOR || sensor.isolated == 0 || (done_ & bit) != 0 ||
        !is_called_for())
      return;
    done_ |= bit;
    const tb::Time more_ns = tb::from_seconds(stretch_ * tb::to_seconds(now() - sensor.onset_ns));
    rewind(sensor.onset_ns - margin_ns_ - more_ns, bit, sensor.axes);
    announce(bit, "rewound");
  }

  [[nodiscard]] bool is_called_for() const {
    const tb::Names standing = alarms(channel());
    return std::ranges::any_of(
        standing, [&](const std::string& kind) { return tb::matches_any(kinds_, kind); });
  }

  tb::Time margin_ns_;
  double stretch_;
  tb::Names kinds_;
  std::uint64_t done_ = 0;
};

}  // namespace

TB_PLUGIN(Rewind, "rewind", "Replays from before a fault began, without the faulty sensor")
