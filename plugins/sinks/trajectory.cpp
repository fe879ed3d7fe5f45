#include <tb/estimate.hpp>
#include <tb/sink.hpp>

namespace {

/// Writes each estimate as it was known then, in TUM format.
class Trajectory final : public tb::Sink {
 public:
  explicit Trajectory(tb::Setup& setup)
      : name_(setup.text("file", "trajectory.tum", "In the run's folder")) {
    setup.subscribe({"input", {"output.estimate", "*"}, "The estimate", TB_READ_ONE},
                    &Trajectory::write, this);
  }

 private:
  void start() override { file_ = create(name_); }

  void write(const tb::Estimate& estimate) {
    if (estimate.time_ns <= last_ns_) return;
    last_ns_ = estimate.time_ns;
    known_axes_ |= estimate.known_axes;
    line_.clear();
    tb::append_seconds(line_, estimate.time_ns);
    for (const double metres : estimate.p_world_imu_m) tb::append_fixed(line_ += ' ', metres, 6);
    for (const double part : estimate.q_world_imu) tb::append_fixed(line_ += ' ', part, 9);
    file_.write(line_ += '\n');
  }

  void finish() override {
    file_.close();
    if (last_ns_ == tb::kNever) {
      warn("there was too little input for an estimate, so " + name_ + " is empty");
    } else if ((known_axes_ & TB_AXIS_X) == 0) {
      warn("no sensor gave a horizontal position, so do not trust that part of " + name_);
    }
  }

  std::string name_;
  tb::OutputFile file_;
  std::string line_;
  tb::Axes known_axes_ = 0;
  tb::Time last_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(Trajectory, "trajectory", "Writes the estimated poses in TUM format")
