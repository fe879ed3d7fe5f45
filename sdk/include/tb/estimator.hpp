#pragma once

#include <tb/estimate.hpp>
#include <tb/model.hpp>
#include <tb/plugin.hpp>

namespace tb {

/// Holds the state, and takes any sensor's measurements through their models.
///
/// The kernel hands it measurements in the order of their own time, however late they come, by
/// going back with `state` and replaying. Each takes two calls: `innovate` publishes how it differs
/// from the prediction, detectors and mitigations look at that, and `commit` gets their verdict.
class Estimator : public Plugin {
 public:
  static constexpr const char* kKind = "estimator";

 protected:
  /// One channel of measurements.
  struct Aid {
    const Channel* channel;
    const tb_model* model;
    Output<Innovation> innovations;
    std::size_t index;
    Axes anchorable_axes;  ///< Along which the sensor has a frame of its own.
    bool fused;            ///< If not, its innovations are only watched.
  };

  /// Declares `fuse` and `without`, and the output `NAME.estimate`. Subscribe to the IMU first:
  /// of messages with the same time, those of the earlier subscription go first.
  void fuse_measurements(Setup& setup, bool required = true);

  virtual void innovate(const Aid& aid, const Message& measurement) = 0;
  virtual void commit(const Aid& aid, const Message& measurement, const tb_verdict& verdict) = 0;

  /// Complete from `start` on.
  [[nodiscard]] const std::vector<Aid>& aids() const { return aids_; }
  [[nodiscard]] const Output<Estimate>& estimates() const { return estimates_; }

  /// Adds the sensor of a channel that drives it, such as its IMU, to `fused_sensors`.
  void rest_on(const Channel& channel) { fused_sensors_ |= channel.sensor_bit; }
  void cease_to_rest_on(const Channel& channel) { fused_sensors_ &= ~channel.sensor_bit; }
  [[nodiscard]] std::uint64_t fused_sensors() const { return fused_sensors_; }

  /// In `commit`: the NIS of the measurement at hand. Rewinds on trial are judged by these.
  void note_misfit(double nis, Axes axes) const { guard().misfit(host(), nis, axes); }
  /// In `commit`: the estimate starts afresh here, so no rewind may go back any further.
  void bar_rewinds() const { guard().barrier(host()); }

  /// These call a model, and throw if it fails or gives too many rows.
  static void evaluate(const Aid& aid, const Message& measurement, const tb_point& point,
                       tb_residual& out);
  static void align(const Aid& aid, const Message& measurement, Alignment& alignment);

  /// All of an innovation but its covariance.
  [[nodiscard]] Innovation innovation_of(const Aid& aid, Time time_ns,
                                         const tb_residual& residual) const;

 private:
  std::vector<Aid> aids_;
  PerChannel<std::size_t> aid_index_;
  Output<Estimate> estimates_;
  std::uint64_t fused_sensors_ = 0;
};

}  // namespace tb
