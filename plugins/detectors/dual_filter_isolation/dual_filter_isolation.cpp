#include <status/announcements.hpp>
#include <tb/detector.hpp>

#include "twin_agreement.hpp"

namespace {

using tb::Time;

constexpr double kMemoryS = 0.3;
constexpr double kAccelScaleError = 0.1;
constexpr double kAccelVibrationShare = 0.15;
constexpr Time kLingerNs = 3'000'000'000;

/// Tells which gyro has failed, from two or more filters that each have one and share a reference
/// (Simlinger and Ducard, Table I):
///
///   one filter alarms                  its gyro                 cases 2 and 3
///   all alarm, and the gyros agree     the reference            case 5
///   all alarm, and the gyros differ    all are suspects         cases 4 and 6 to 8
///
/// Ours also starts from the gyros. Their disagreement shows at once, and from then on the filters
/// are weighed against each other, which is quicker and surer than a threshold on each. With
/// `max_accel_difference`, accelerometers are compared and weighed in the same way. Three IMUs
/// need no filters to tell: two that agree outvote the third.
class DualFilterIsolation final : public tb::Detector {
 public:
  explicit DualFilterIsolation(tb::Setup& setup)
      : weighs_(setup.choice("method", {"weigh", "table"}, "Ours, or the paper's table alone") ==
                "weigh"),
        threshold_(setup.number("threshold", 10, tb::positive(),
                                "Mean square of normalised residuals at which a filter alarms")),
        margin_(setup.number("margin", 15, tb::positive(),
                             "Of summed squares, by which one filter must fit worse")),
        blames_reference_(
            setup.flag("blame_reference", true, "False leaves case 5 to other detectors")),
        gyros_{setup.number("max_difference", 0.04, tb::positive("rad/s"),
                            "Between healthy gyros at rest"),
               setup.number("scale_error", 0.1, tb::at_least(0), "More, as a share of the rate")},
        accel_limit_mps2_(setup.number("max_accel_difference", 0, tb::at_least(0, "m/s^2"),
                                       "Between healthy accelerometers; 0 not to compare them")),
        accelerometers_(accel_limit_mps2_, kAccelScaleError, kAccelVibrationShare) {
    setup.subscribe({"gyros", {"imu?"}, "Raw samples, all in the same axes"},
                    &DualFilterIsolation::take_rate, this);
    setup.subscribe({"watch", {"on_*"}, "Innovations of the filters"},
                    &DualFilterIsolation::take_innovation, this);
    tb::on_announcement(setup, "*", [this](std::uint64_t sensor) {
      gyros_.relearn(sensor);
      accelerometers_.relearn(sensor);
    });
    setup.every(tb::from_seconds(0.05), [this] { decide(); });
  }

 private:
  struct Filter {
    Time time_ns = tb::kNever;
    double level = 0;  ///< Recent mean square.
    double sum = 0;    ///< Of squares, since the gyros began to differ.
  };

  void take_rate(const tb::Imu& imu) {
    if (subject_ == nullptr) subject_ = &channel();
    gyros_.add(channel().sensor_bit, imu.time_ns, imu.gyro_radps);
    if (accel_limit_mps2_ > 0)
      accelerometers_.add(channel().sensor_bit, imu.time_ns, imu.accel_mps2);
  }

  void take_innovation(const tb::Innovation& innovation) {
    references_ |= channel().sensor_bit;
    Filter& filter = filters_[innovation.fused_sensors & gyros_.sensors()];
    const double square = std::fmin(innovation.mahalanobis_squared(), 1e6);
    const double dt_s =
        tb::to_seconds(innovation.time_ns - std::exchange(filter.time_ns, innovation.time_ns));
    filter.level +=
        std::clamp(dt_s / kMemoryS, 0.1, 0.5) * ((square / innovation.size()) - filter.level);
    filter.sum += square;
  }

  void decide() {
    if (weighs_ ? std::popcount(gyros_.sensors()) < 2 : filters_.size() < 2) return;
    const bool was_differing = now() - std::max(differed_ns_, accels_differed_ns_) < kLingerNs;
    if (gyros_.ratio() > 1) differed_ns_ = now();
    if (accelerometers_.ratio() > 1) accels_differed_ns_ = now();
    const bool differing = now() - differed_ns_ < kLingerNs;
    if (!was_differing) {
      onset_ns_ = now() - tb::from_seconds(kMemoryS);
      culprits_ = disputing_ = 0;
      all_alarmed_ = false;
      for (auto& [gyro, filter] : filters_) filter.sum = 0;
    }

    std::uint64_t alarming = 0;
    double highest = 0;
    double lowest = std::numeric_limits<double>::infinity();
    for (const auto& [gyro, filter] : filters_) {
      if (filter.level > threshold_) alarming |= gyro;
      highest = std::max(highest, filter.level);
      lowest = std::min(lowest, filter.level);
    }
    const bool all_alarm = filters_.size() > 1 && lowest > threshold_;
    all_alarmed_ |= all_alarm && blames_reference_;  // a filter may later swallow a bad reference
    const std::uint64_t everyone = gyros_.sensors() | references_;
    if (blames_reference_ && filters_.size() > 1) {
      report(*subject_, {differing ? 0 : lowest, threshold_, "reference", tb::kNever, tb::kAllAxes,
                         references_});
    }
    if (weighs_) {
      const std::uint64_t suspects = all_alarmed_ ? everyone : isolate();
      tell(gyros_, differed_ns_, "gyro", tb::kGyro, suspects);
      if (accel_limit_mps2_ > 0)
        tell(accelerometers_, accels_differed_ns_, "accel", tb::kAccelerometer, suspects);
    } else {
      report(*subject_, {all_alarm && !differing ? 0 : highest, threshold_, "gyro", tb::kNever,
                         tb::kAttitude, all_alarm ? everyone : alarming});
    }
  }

  void tell(const tb::TwinAgreement& twins, Time differed_ns, const char* kind, tb::Axes axes,
            std::uint64_t suspects) const {
    // A fault of scale shows only in turns, so the alarm outlasts the difference a little.
    const bool differing = now() - differed_ns < kLingerNs;
    if (!differing && twins.compared() == 0) return;
    report(*subject_,
           {differing ? std::max(twins.ratio(), 1.01) : twins.ratio(), 1, kind, onset_ns_, axes,
            suspects},
           tb::Basis(0.6).on(differing ? suspects : twins.compared(), axes));
  }

  /// The IMUs that are outvoted, or else whose filters fit far worse than the best. Until there are
  /// any, all that are in dispute.
  std::uint64_t isolate() {
    disputing_ |= gyros_.disputing() | accelerometers_.disputing();
    std::uint64_t found = gyros_.outvoted() | accelerometers_.outvoted();
    if (found == 0) found = weigh() & disputing_;
    // When the blame has gone round, as under vibration, none of them can be trusted.
    culprits_ |= found;
    if (culprits_ != 0) return culprits_;
    return disputing_ != 0 ? disputing_ : gyros_.sensors();
  }

  [[nodiscard]] std::uint64_t weigh() const {
    const auto is_running = [&](const Filter& it) { return now() - it.time_ns < kLingerNs; };
    double least = std::numeric_limits<double>::infinity();
    for (const auto& [gyro, filter] : filters_) {
      if (is_running(filter)) least = std::min(least, filter.sum);
    }
    std::uint64_t worse = 0;
    for (const auto& [gyro, filter] : filters_) {
      if (filter.sum > (3 * least) + margin_) worse |= gyro;
    }
    return worse;
  }

  void state(tb::Archive& archive) override {
    archive(gyros_, accelerometers_, accels_differed_ns_, filters_, references_, culprits_,
            disputing_, all_alarmed_, differed_ns_, onset_ns_);
  }

  bool weighs_;
  double threshold_;
  double margin_;
  bool blames_reference_;
  tb::TwinAgreement gyros_;
  double accel_limit_mps2_;
  tb::TwinAgreement accelerometers_;
  const tb::Channel* subject_ = nullptr;
  std::map<std::uint64_t, Filter> filters_;
  std::uint64_t references_ = 0;
  std::uint64_t culprits_ = 0;
  std::uint64_t disputing_ = 0;
  bool all_alarmed_ = false;
  Time differed_ns_ = tb::kNever;
  Time accels_differed_ns_ = tb::kNever;
  Time onset_ns_ = 0;
};

}  // namespace

TB_PLUGIN(DualFilterIsolation, "dual_filter_isolation",
          "Tells which gyro has failed, by a filter for each")
