#pragma once

#include <guard/directions.hpp>
#include <tb/estimate.hpp>
#include <tb/guard.hpp>
#include <tb/setup.hpp>

namespace tb {

/// Knows which measurements are carrying the estimate, so that a mitigation can tell what would be
/// left without one of them. The IMU alone carries a position for seconds.
class Carriers {
 public:
  /// Declares `coast` and `weak`.
  explicit Carriers(Setup& setup);

  void hear(const Channel& channel, const Innovation& innovation, Time now_ns);

  /// How long the IMU may carry a direction alone; 0 if the user set no limit.
  [[nodiscard]] Time coast_ns() const { return coast_ns_; }
  /// The directions that sound measurements carry, other than those axes of that sensor.
  [[nodiscard]] Axes carried(std::uint64_t sensor_bit, Axes axes, const FaultRecords& faults,
                             Time now_ns) const;
  /// Likewise, the axes of position that something ties to the Earth.
  [[nodiscard]] Axes fixed(std::uint64_t sensor_bit, const FaultRecords& faults, Time now_ns) const;

 private:
  struct Measurement {
    std::uint64_t sensor_bit;
    Axes axes;
    Axes absolute_axes;
    bool weak;
    Time heard_ns;
  };

  [[nodiscard]] static Axes sound_axes(const Measurement& it, const FaultRecords& faults,
                                       Time now_ns);

  Time coast_ns_;
  Names weak_;
  std::vector<Measurement> measurements_;
};

}  // namespace tb
