#include <tb/estimate.hpp>
#include <tb/samples.hpp>
#include <tb/sink.hpp>

namespace {

/// Writes the error of the estimated velocity, and gives its RMS as a score that studies can rank.
/// Of all plugins, only sinks may read truth.
class SpeedError final : public tb::Sink {
 public:
  explicit SpeedError(tb::Setup& setup)
      : name_(setup.text("file", "speed_error.csv", "In the run's folder")) {
    setup.subscribe({"estimate", {"main.estimate"}, "What to score", TB_READ_ONE},
                    &SpeedError::remember, this);
    setup.subscribe({"truth", {"truth"}, "The true poses", TB_READ_ONE}, &SpeedError::score, this);
  }

 private:
  void start() override {
    file_ = create(name_);
    file_.write("time,error\n");
  }

  void remember(const tb::Estimate& estimate) { v_mps_ = estimate.v_world_imu_mps; }

  void score(const tb::Pose& truth) {
    const auto [x, y, z] = truth.v_frame_body_mps;
    const double square =
        std::pow(v_mps_[0] - x, 2) + std::pow(v_mps_[1] - y, 2) + std::pow(v_mps_[2] - z, 2);
    if (std::isnan(square)) return;
    square_sum_ += square;
    ++count_;
    std::string row;
    tb::append_seconds(row, truth.time_ns);
    tb::append_number(row += ',', std::sqrt(square));
    file_.write(row += '\n');
  }

  void finish() override {
    if (count_ > 0) summarise("scores", "speed_error", std::sqrt(square_sum_ / count_));
    file_.close();
  }

  std::string name_;
  tb::OutputFile file_;
  tb::Triple v_mps_ = tb::kAbsentTriple;
  double square_sum_ = 0;
  double count_ = 0;
};

}  // namespace

TB_PLUGIN(SpeedError, "speed_error", "Scores the estimated velocity against truth")
