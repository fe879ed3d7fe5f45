#pragma once

#include <log/contents.hpp>

namespace tb::ulog {

/// The sensors of one kind. PX4 logs the one that it has selected in a leading topic, such as
/// `sensor_combined`, and all of them again in a slow topic with an instance each.
///
/// So that no device is on two channels, each has a seat. The seat of the one that was selected
/// first gets no channel, since the leading topic has its samples. When the selection changes, the
/// two devices swap seats.
class Devices {
 public:
  using Id = std::uint32_t;  ///< 0 is none.

  /// A stream that follows the selection.
  void add_leader(log::Stream& stream) { leaders_.push_back(&stream); }
  void enrol(Id device, int instance);
  void select(Id device);

  [[nodiscard]] Id selected() const { return selected_; }
  [[nodiscard]] Id at_instance(int instance) const;
  /// A seat is named after the device that had it first.
  [[nodiscard]] Id seat_of(Id device) const;
  [[nodiscard]] int instance_of(Id device) const;

  /// Gives the leading streams the seat that they stand for.
  void name_leaders() const;

 private:
  std::vector<log::Stream*> leaders_;
  std::map<Id, int> instances_;
  std::map<Id, Id> seats_;
  Id first_ = 0;
  Id in_first_seat_ = 0;
  Id selected_ = 0;
};

}  // namespace tb::ulog
