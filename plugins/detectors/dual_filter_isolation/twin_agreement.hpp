#pragma once

#include <map>
#include <tb/archive.hpp>
#include <tb/samples.hpp>

namespace tb {

/// Whether gyros, or accelerometers, in the same axes read the same, at whatever rates they come.
/// Each is low-passed alike, and its usual offset from the first is learned while they agree.
class TwinAgreement {
 public:
  /// `scale_error` is the share of the reading by which two healthy ones may differ, and
  /// `vibration_share` the share of its scatter, which each samples and filters in its own way.
  TwinAgreement(double limit, double scale_error, double vibration_share = 0)
      : limit_(limit), scale_error_(scale_error), vibration_share_(vibration_share) {}

  void add(std::uint64_t sensor, Time time_ns, const Triple& reading);

  /// The largest difference over its limit: above 1, they disagree.
  [[nodiscard]] double ratio() const;
  [[nodiscard]] std::uint64_t sensors() const { return sensors_; }
  void state(Archive& archive) { archive(sensors_, twins_, activity_); }

 private:
  struct Twin {
    Time first_ns = kNever;
    Time time_ns = kNever;
    Triple smooth{};
    Triple offset{};
    double variance = 0;  ///< About `smooth`.
    double ratio = 0;
  };

  double limit_;
  double scale_error_;
  double vibration_share_;
  std::uint64_t sensors_ = 0;
  std::map<std::uint64_t, Twin> twins_;
  double activity_ = 0;
};

}  // namespace tb
