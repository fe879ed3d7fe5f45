#pragma once

#include <tb/message.hpp>

namespace tb::live {

/// On `link`, ten times a second once the vehicle has been heard. The counts are since the start.
struct LinkStatus {
  Time time_ns = 0;
  double silence_s = 0;
  double round_trip_s = kAbsent;
  std::uint64_t received = 0;    ///< Frames from the vehicle.
  std::uint64_t lost = 0;        ///< By the gaps in their sequence numbers.
  std::uint64_t overflowed = 0;  ///< Datagrams that found the socket's queue full.
  std::uint64_t unsent = 0;
  std::uint64_t foreign = 0;  ///< Frames from other systems.
  std::uint64_t garbage_bytes = 0;
  std::uint64_t mistimed = 0;  ///< Samples stamped far from the vehicle's clock.

  static constexpr const char* kType = "link_status";
  static void describe(Fields<LinkStatus>& f) {
    f.add("silence", &LinkStatus::silence_s, "s");
    f.add_optional("round_trip", &LinkStatus::round_trip_s, "s");
    f.add("received", &LinkStatus::received);
    f.add("lost", &LinkStatus::lost);
    f.add("overflowed", &LinkStatus::overflowed);
    f.add("unsent", &LinkStatus::unsent);
    f.add("foreign", &LinkStatus::foreign);
    f.add("garbage", &LinkStatus::garbage_bytes);
    f.add("mistimed", &LinkStatus::mistimed);
  }
};

enum MessageId : std::uint16_t {
  kHeartbeat = 0,
  kCommandLong = 76,
  kSetAttitudeTarget = 82,
  kTimesync = 111,
  kStatustext = 253,
  kOdometry = 331,
};

/// On `NAME.frames`: a MAVLink message for the link to send. Fields go in their order on the wire.
struct Outgoing {
  Time time_ns = 0;
  std::uint32_t id = 0;
  std::uint32_t size = 0;
  std::array<std::uint64_t, 32> payload{};

  template <class... Numbers>
  Outgoing& put(const Numbers&... numbers) {
    ((std::memcpy(bytes() + size, &numbers, sizeof numbers), size += sizeof numbers), ...);
    return *this;
  }
  char* bytes() { return reinterpret_cast<char*>(payload.data()); }

  static constexpr const char* kType = "mavlink_message";
  static void describe(Fields<Outgoing>& f) {
    f.add("id", &Outgoing::id);
    f.add("size", &Outgoing::size);
    f.add("payload", &Outgoing::payload);
  }
};

}  // namespace tb::live
