#include <tb/detector.hpp>

namespace {

using Row = tb::Innovation::Row;

double distance(const Row& a, const Row& b) {
  double square = 0;
  for (std::size_t i = 0; i < a.size(); ++i) square += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(square);
}

/// Alarms when a sensor stops following the vehicle.
///
/// On innovations: the measurement stays within its noise while the prediction moves on. That
/// tells a freeze from a hover, and finds a frozen value that still carries noise. The alarm stands
/// until the measurement moves, however unsure the prediction becomes.
/// On any other channel there is nothing to compare with, so the sample must repeat exactly.
class Stuck final : public tb::Detector {
 public:
  explicit Stuck(tb::Setup& setup)
      : window_ns_(setup.duration("window", 0.5, "How long it must stand still", 1e-3)),
        noise_(setup.number("noise", 0.015, tb::at_least(0), "How far a frozen value may scatter")),
        motion_(setup.number("motion", 0.05, tb::positive(), "How far the prediction must move")),
        axes_(setup.axes("axes", tb::kPosition, "Rows of an innovation to test")) {
    setup.subscribe(
        {"watch", {"main.*.pose"}, "Innovations, or raw samples"}, nullptr,
        {.receive = [this](const tb::Message& message) { dispatch(message); },
         .connect = [this](const tb::Channel& it) { columns_[it] = tb::columns_of(*it.type); }});
  }

 private:
  struct Sample {
    tb::Time time_ns;
    Row measured;
    Row predicted;
    double sigma;  ///< Of the prediction.
  };
  struct Window {
    tb::Ring<Sample> samples;
    double held = 0;  ///< The motion that it missed, while it stays frozen.
    tb::Time moved_ns = tb::kNever;
    bool halted = false;  ///< It stopped dead, and the prediction went straight on.
    void state(tb::Archive& archive) { archive(samples, held, moved_ns, halted); }
  };
  struct Repeats {
    std::vector<double> values;
    tb::Time since_ns = 0;
    bool is_present = false;  ///< Zeros from the start are a sensor that is not fitted.
  };

  void dispatch(const tb::Message& message) {
    if (tb::carries<tb::Innovation>(channel())) {
      test(tb::payload<tb::Innovation>(message).only(axes_));
    } else {
      test_repeats(message);
    }
  }

  void test(const tb::Innovation& innovation) {
    if (innovation.size() == 0) return;
    Window& window = windows_[channel()];
    tb::Ring<Sample>& samples = window.samples;
    Sample sample{innovation.time_ns, innovation.measured, {}, 0};
    for (std::size_t i = 0; i < innovation.rows; ++i) {
      sample.predicted[i] = innovation.measured[i] - innovation.residual[i];
      sample.sigma += innovation.covariance[i][i] - innovation.noise_variance[i];
    }
    sample.sigma = std::sqrt(std::max(sample.sigma, 0.0));
    samples.push_back(sample);
    while (samples.size() > 1 && samples[1].time_ns <= sample.time_ns - window_ns_)
      samples.pop_front();
    if (sample.time_ns - samples.front().time_ns < window_ns_) return;

    const bool still = stands_still(samples);
    window.held = still ? std::max(window.held, missed_motion(samples)) : 0;
    if (!still) window.moved_ns = sample.time_ns;
    window.halted = window.held > motion_ &&
                    (window.halted || sample.time_ns - window.moved_ns < 2 * window_ns_);
    // If it had long been at rest, within its noise, it may be the prediction that has run off.
    const bool is_own = window.halted || samples.front().measured == sample.measured;
    report(channel(), {window.held, motion_, "stuck", samples.front().time_ns, innovation.axes()},
           tb::Basis(0.05, is_own ? 0 : TB_BASIS_PREDICTION)
               .on(channel().sensor_bit, innovation.axes()));
  }

  [[nodiscard]] bool stands_still(const tb::Ring<Sample>& samples) const {
    Row mean{};
    for (std::size_t k = 0; k < samples.size(); ++k) {
      for (std::size_t i = 0; i < mean.size(); ++i) {
        mean[i] += samples[k].measured[i] / static_cast<double>(samples.size());
      }
    }
    for (std::size_t k = 0; k < samples.size(); ++k) {
      if (distance(samples[k].measured, mean) > noise_) return false;
    }
    return true;
  }

  /// How far the prediction went, less what may be no motion: its largest step, which may be a
  /// correction, and the drift that its growing uncertainty allows.
  static double missed_motion(const tb::Ring<Sample>& samples) {
    double reach = 0;
    double largest_step = 0;
    for (std::size_t k = 1; k < samples.size(); ++k) {
      reach = std::max(reach, distance(samples[k].predicted, samples.front().predicted));
      largest_step =
          std::max(largest_step, distance(samples[k].predicted, samples[k - 1].predicted));
    }
    return reach - largest_step - (3 * std::abs(samples.back().sigma - samples.front().sigma));
  }

  void test_repeats(const tb::Message& message) {
    const std::vector<tb::Column>& columns = columns_[channel()];
    Repeats& repeats = repeats_[channel()];
    bool changed = repeats.values.empty();
    repeats.values.resize(columns.size());
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const double value = columns[i].read(message.data);
      changed |= value != std::exchange(repeats.values[i], value) && !std::isnan(value);
      repeats.is_present |= value != 0 && !std::isnan(value);
    }
    if (!repeats.is_present) return;
    if (changed) repeats.since_ns = tb::time_of(message);
    report(channel(), {.statistic = tb::to_seconds(tb::time_of(message) - repeats.since_ns),
                       .threshold = tb::to_seconds(window_ns_),
                       .kind = "stuck",
                       .onset_ns = repeats.since_ns});
  }

  void state(tb::Archive& archive) override { archive(windows_); }

  tb::Time window_ns_;
  double noise_;
  double motion_;
  tb::Axes axes_;
  tb::PerChannel<Window> windows_;
  tb::PerChannel<std::vector<tb::Column>> columns_;
  tb::PerChannel<Repeats> repeats_;
};

}  // namespace

TB_PLUGIN(Stuck, "stuck", "Alarms when a sensor stands still while the vehicle moves")
