#pragma once

#include "topics.hpp"

// Which stream the samples of a topic go to, when a vehicle may have several of its sensor. Each
// `for_sample` first announces any change of device or of calibration.

namespace tb::ulog {

/// When a sample was measured and logged, and how often its sensor has been calibrated.
struct Reading {
  Time time_ns;
  Time arrival_ns;
  std::uint32_t calibration = 0;
};

/// A topic instance's stream under its own name. A leading one follows the selected device.
class OwnOutlet {
 public:
  OwnOutlet(const Topic& t, log::Stream* stream, Devices& devices, bool leads)
      : context_(t.context), stream_(stream), devices_(&devices), leads_(leads) {
    if (leads) devices.add_leader(*stream);
  }

  log::Stream& for_sample(Devices::Id device, const Reading& it) {
    if (leads_) {
      devices_->select(device);
      device = devices_->selected();
    } else if (device != 0 && stream_->role.device.empty()) {
      stream_->role.device = std::to_string(device);
    }
    context_->announcer.follow(*stream_, it.time_ns, it.arrival_ns, device, it.calibration);
    return *stream_;
  }

 private:
  Context* context_;
  log::Stream* stream_;
  Devices* devices_;
  bool leads_;
};

/// The stream of the seat in which a topic instance's device now sits.
template <class M>
class SpareOutlet {
 public:
  SpareOutlet(const Topic& t, const char* family, Devices& devices)
      : context_(t.context),
        devices_(&devices),
        family_(family),
        topic_(t.label),
        instance_(t.instance) {}

  /// An instance keeps its device, so only its first id counts. Old firmware logs none.
  Devices::Id identify(Devices::Id logged) {
    if (device_ == 0) {
      device_ = logged != 0 ? logged : static_cast<Devices::Id>(instance_) + 1;
      devices_->enrol(device_, instance_);
    }
    return device_;
  }

  /// After `identify`.
  log::Stream& for_sample(const Reading& it) {
    if (const Devices::Id seat = devices_->seat_of(device_); std::exchange(seat_, seat) != seat) {
      const int instance = devices_->instance_of(seat);
      stream_ = &context_->log->stream<M>(
          {family_, topic_, instance, "", log::Role::kSpare, instance, std::to_string(seat)});
    }
    context_->announcer.follow(*stream_, it.time_ns, it.arrival_ns, device_, it.calibration);
    return *stream_;
  }

 private:
  Context* context_;
  Devices* devices_;
  const char* family_;
  std::string topic_;
  int instance_;
  Devices::Id device_ = 0;
  Devices::Id seat_ = 0;
  log::Stream* stream_ = nullptr;
};

}  // namespace tb::ulog
