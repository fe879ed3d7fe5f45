#pragma once

#include <map>
#include <tb/archive.hpp>
#include <tb/samples.hpp>

namespace tb {

/// Whether gyros in the same axes read the same, at whatever rates they come. Each is low-passed
/// alike, and its usual offset from the first is learned while they agree.
class GyroAgreement {
 public:
  /// `scale_error` is the share of the rate by which two healthy gyros may differ.
  GyroAgreement(double limit_radps, double scale_error)
      : limit_radps_(limit_radps), scale_error_(scale_error) {}

  void add(std::uint64_t sensor, Time time_ns, const Triple& rate_radps);

  /// The largest difference over its limit: above 1, they disagree.
  [[nodiscard]] double ratio() const;
  [[nodiscard]] std::uint64_t sensors() const { return sensors_; }
  void state(Archive& archive) { archive(sensors_, gyros_, activity_radps_); }

 private:
  struct Gyro {
    Time first_ns = kNever;
    Time time_ns = kNever;
    Triple smooth_radps{};
    Triple offset_radps{};
    double ratio = 0;
  };

  double limit_radps_;
  double scale_error_;
  std::uint64_t sensors_ = 0;
  std::map<std::uint64_t, Gyro> gyros_;
  double activity_radps_ = 0;
};

}  // namespace tb
