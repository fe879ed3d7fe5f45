#pragma once

#include <chrono>
#include <memory>
#include <string>

namespace tb::live {

struct Address {
  enum class Kind : std::uint8_t { kUdpListen, kUdpCall, kSerial };

  /// Throws std::invalid_argument with the cause.
  static Address parse(const std::string& text);

  Kind kind = Kind::kUdpListen;
  std::string place;    ///< A numeric host, or a device.
  unsigned number = 0;  ///< A port, or a baud rate.
};

/// Bytes to and from the vehicle. Nothing blocks but `receive`, and no queue grows without bound.
class Link {
 public:
  /// Throws std::runtime_error with the cause. Once open, a link mends itself.
  static std::unique_ptr<Link> open(const Address& address);

  Link() = default;
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  virtual ~Link() = default;

  /// Empty if nothing came in time. Valid until the next call.
  virtual std::string_view receive(std::chrono::nanoseconds patience) = 0;
  /// False if it had to be dropped.
  virtual bool send(std::string_view frame) = 0;
  /// What was just received is from the vehicle, so answers go there.
  virtual void answer_sender() {}
  [[nodiscard]] virtual std::uint64_t overflowed() { return 0; }
};

}  // namespace tb::live
