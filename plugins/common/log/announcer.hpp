#pragma once

#include <tb/status.hpp>

#include "contents.hpp"

namespace tb::log {

/// Announces the steps in a sensor's samples that the autopilot itself has caused.
class Announcer {
 public:
  explicit Announcer(Contents& contents) : log_(&contents) {}

  void announce(Stream& samples, const Announcement& announcement, Time arrival_ns = kNever) {
    log_->emit(log_->beside(samples, &Stream::announced, type_of<Announcement>()), announcement,
               arrival_ns);
  }

  /// Call it before each sample is emitted. A `device` of 0 is one that is not known yet.
  void follow(Stream& samples, Time time_ns, Time arrival_ns, std::uint64_t device,
              std::uint64_t calibration) {
    if (samples.index < origins_.size() &&
        origins_[samples.index] == Origin{true, device, calibration}) {
      return;
    }
    note(samples, time_ns, arrival_ns, device, calibration);
  }

 private:
  struct Origin {
    bool is_known = false;
    std::uint64_t device = 0;
    std::uint64_t calibration = 0;

    bool operator==(const Origin&) const = default;
  };

  /// Apart from `follow`, so that its usual case is small enough to be inlined.
  [[gnu::noinline]] void note(Stream& samples, Time time_ns, Time arrival_ns, std::uint64_t device,
                              std::uint64_t calibration) {
    if (samples.index >= origins_.size()) origins_.resize(samples.index + 1);
    Origin& last = origins_[samples.index];
    if (last.device != 0 && device != 0 && last.device != device) {
      announce(samples, {time_ns, Announcement::kOtherDevice}, arrival_ns);
    } else if (last.is_known && last.calibration != calibration) {
      announce(samples, {time_ns, Announcement::kRecalibrated}, arrival_ns);
    }
    last = {true, device != 0 ? device : last.device, calibration};
  }

  Contents* log_;
  std::vector<Origin> origins_;
};

}  // namespace tb::log
