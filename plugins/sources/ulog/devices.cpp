#include "devices.hpp"

namespace tb::ulog {

void Devices::enrol(Id device, int instance) {
  instances_.emplace(device, instance);
  select(selected_);  // it may have been selected before its first sample
}

void Devices::select(Id device) {
  if (device == 0) return;
  selected_ = device;
  if (first_ == 0) first_ = in_first_seat_ = device;
  // An id that no sensor has may be damage, and there is no seat to swap with.
  if (device == in_first_seat_ || !instances_.contains(device)) return;
  seats_[in_first_seat_] = seat_of(device);
  seats_[device] = first_;
  in_first_seat_ = device;
}

Devices::Id Devices::at_instance(int instance) const {
  for (const auto& [device, its] : instances_) {
    if (its == instance) return device;
  }
  return 0;
}

Devices::Id Devices::seat_of(Id device) const {
  const auto found = seats_.find(device);
  return found == seats_.end() ? device : found->second;
}

int Devices::instance_of(Id device) const {
  const auto found = instances_.find(device);
  return found == instances_.end() ? 0 : found->second;
}

void Devices::name_leaders() const {
  // A log that never tells is taken to use the lowest instance.
  const auto lowest = std::ranges::min_element(instances_, {}, [](auto& it) { return it.second; });
  const Id seat = first_ != 0 || lowest == instances_.end() ? first_ : lowest->first;
  if (seat == 0) return;
  for (log::Stream* leader : leaders_) leader->role.device = std::to_string(seat);
}

}  // namespace tb::ulog
