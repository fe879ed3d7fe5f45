#pragma once

#include <map>
#include <tb/archive.hpp>
#include <tb/period.hpp>
#include <tb/samples.hpp>

namespace tb {

/// Whether gyros, or accelerometers, in the same axes read the same, at whatever rates they come.
/// Every pair is compared, and its usual offset is learned while it agrees.
///
/// Two fast ones are low-passed alike. A slow one misses the motion between its samples, so each is
/// held against the other's reading of that moment, and it is the difference that is low-passed.
class TwinAgreement {
 public:
  /// `scale_error` is the share of the reading by which two healthy ones may differ, through their
  /// scale or their mounting. `vibration_share` is the share of its scatter, which each samples and
  /// filters in its own way.
  TwinAgreement(double limit, double scale_error, double vibration_share = 0)
      : limit_(limit), scale_error_(scale_error), vibration_share_(vibration_share) {}

  void add(std::uint64_t sensor, Time time_ns, const Triple& reading);
  /// The offsets of this one have changed for a known reason.
  void relearn(std::uint64_t sensor);

  /// The largest difference over its limit: above 1, they disagree.
  [[nodiscard]] double ratio() const { return ratio_of(worst_pair()); }
  /// The one that a third outvotes, by siding with its rival. Otherwise none.
  [[nodiscard]] std::uint64_t outvoted() const;
  /// Those in a pair that disagrees.
  [[nodiscard]] std::uint64_t disputing() const;
  /// Those that are being compared now.
  [[nodiscard]] std::uint64_t compared() const;
  [[nodiscard]] std::uint64_t sensors() const { return sensors_; }
  void state(Archive& archive) { archive(sensors_, twins_, pairs_, now_ns_); }

 private:
  struct Twin {
    Time time_ns = kNever;
    Time offered_ns = kNever;  ///< For comparison.
    Period period;
    Triple latest{};
    Triple smooth{};
    double variance = 0;  ///< About `smooth`.
  };
  struct Pair {
    Time first_ns = kNever;
    Time time_ns = kNever;
    Time stale_ns = kNever;
    Triple offset{};
    Triple usual{};  ///< The reading at which `offset` holds.
    double activity = 0;
    double ratio = 0;
    Triple latest_gap{};  ///< This and the rest are for a slow pair.
    Triple smooth_gap{};
    double gap_variance = 0;
    double held_variance = 0;
    double latest_ratio = 0;
  };

  void compare(Pair& pair, const Twin& low, const Twin& high) const;
  [[nodiscard]] bool is_running(const Pair& pair) const;
  [[nodiscard]] std::uint64_t worst_pair() const;
  [[nodiscard]] double ratio_of(std::uint64_t sensors) const;

  double limit_;
  double scale_error_;
  double vibration_share_;
  std::uint64_t sensors_ = 0;
  std::map<std::uint64_t, Twin> twins_;
  std::map<std::uint64_t, Pair> pairs_;  ///< By the bits of both.
  Time now_ns_ = kNever;
};

}  // namespace tb
