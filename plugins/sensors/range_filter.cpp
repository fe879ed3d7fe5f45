#include <tb/sensor.hpp>

namespace {

constexpr double kUnknownRateMps = 20;

/// A Kalman filter on a range and its rate.
struct Track {
  tb::Time time_ns = tb::kNever;
  double range_m = 0;
  double rate_mps = 0;
  double range_variance = 0;
  double covariance = 0;
  double rate_variance = kUnknownRateMps * kUnknownRateMps;
  int readings = 0;

  /// `density` is that of a white acceleration.
  void predict(tb::Time to_ns, double density) {
    const double dt = tb::to_seconds(to_ns - std::exchange(time_ns, to_ns));
    const double gained = density * density * dt;
    range_m += dt * rate_mps;
    range_variance += dt * ((2 * covariance) + (dt * (rate_variance + (gained / 3))));
    covariance += dt * (rate_variance + (gained / 2));
    rate_variance += gained;
  }

  void update(double miss_m, double miss_variance) {
    range_m += miss_m * range_variance / miss_variance;
    rate_mps += miss_m * covariance / miss_variance;
    rate_variance -= covariance * covariance / miss_variance;
    const double kept = 1 - (range_variance / miss_variance);
    covariance *= kept;
    range_variance *= kept;
    ++readings;
  }
};

/// Readings outside the gate start a rival track, which takes over if they agree with each other:
/// a spike is alone, and a roof is not.
class RangeFilter final : public tb::Sensor {
 public:
  explicit RangeFilter(tb::Setup& setup)
      : filters_(setup.flag("filter", true, "False passes the readings on as they are")),
        sigma_m_(setup.number("noise", 0.1, tb::between(1e-6, 1e3, "m"), "Of a reading")),
        density_(setup.number("acceleration_noise", 5, tb::between(0, 1e6, "m/s^2/sqrt(Hz)"),
                              "How unsteady the range's rate is, by motion and by terrain")),
        gate_(setup.number("gate", 4, tb::positive(), "Largest Mahalanobis distance")),
        confirm_(setup.integer("confirm", 3, tb::between(1, 1000),
                               "Consistent readings in a row that make a step real")),
        memory_ns_(setup.duration("max_gap", 0.5, "After this with no reading, it starts anew")),
        nearest_m_(
            setup.number("min_range", 0.05, tb::at_least(0, "m"), "Nearer readings are skipped")),
        farthest_m_(
            setup.number("max_range", 150, tb::positive("m"), "Farther readings are skipped")) {
    read(setup, &RangeFilter::prepare, this);
    output_ = setup.advertise<tb::Distance>(setup.name() + ".filtered", input());
  }

 private:
  void prepare(const tb::Distance& reading) {
    const bool in_range = reading.range_m >= nearest_m_ && reading.range_m <= farthest_m_;
    if (!in_range) return;
    if (!filters_) return output_.publish(reading);
    if (!absorb(track_, reading)) {
      if (!absorb(rival_, reading)) {
        rival_ = {.time_ns = reading.time_ns,
                  .range_m = reading.range_m,
                  .range_variance = sigma_m_ * sigma_m_,
                  .readings = 1};
      }
      if (rival_.readings < confirm_) return;
      track_ = rival_;
    }
    rival_ = {};
    output_.publish({reading.time_ns, std::max(track_.range_m, nearest_m_)});
  }

  /// Leaves the track as it is if the reading does not fit.
  bool absorb(Track& track, const tb::Distance& reading) const {
    if (reading.time_ns - track.time_ns > memory_ns_) return false;
    Track next = track;
    next.predict(reading.time_ns, density_);
    const double miss_m = reading.range_m - next.range_m;
    const double variance = next.range_variance + (sigma_m_ * sigma_m_);
    if (miss_m * miss_m > gate_ * gate_ * variance) return false;
    next.update(miss_m, variance);
    track = next;
    return true;
  }

  bool filters_;
  double sigma_m_;
  double density_;
  double gate_;
  int confirm_;
  tb::Time memory_ns_;
  double nearest_m_;
  double farthest_m_;
  tb::Output<tb::Distance> output_;
  Track track_;
  Track rival_;
};

}  // namespace

TB_PLUGIN(RangeFilter, "range_filter", "A range finder's readings, smoothed and without spikes")
