#pragma once

#include <tb/buffer.hpp>
#include <tb/kernel/pipeline.hpp>

namespace tb::kernel {

struct Node;
struct Subscription;

/// The kernel's side of a channel.
struct Wire : tb_channel {
  Wire(const tb_channel& wanted, Node* owner);
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;

  /// Counts a raw sample. Gives the cause if it must be dropped, or else null.
  const char* screen(const void* data);

  std::string own_name;
  std::string own_sensor;
  Node* publisher;  ///< Null for the fault bus.
  std::vector<Subscription*> interceptors;
  std::vector<Subscription*> subscribers;
  std::vector<std::uint32_t> buffer_offsets;
  bool is_raw = false;
  bool warned = false;
  ChannelCounts counts;

 private:
  std::vector<std::uint32_t> required_offsets_;
  std::vector<std::uint32_t> optional_offsets_;
  Time last_ns_ = kNever;
};

/// Every channel that a plugin holds came from the kernel, which may change it.
inline Wire& wire_of(const tb_message& message) {
  return const_cast<Wire&>(static_cast<const Wire&>(*message.channel));
}

/// A message kept past the call that passed it. Reusing one allocates nothing.
class Packet {
 public:
  void assign(const tb_message& message) {
    const Wire& wire = wire_of(message);
    channel_ = message.channel;
    arrival_ns = message.arrival_ns;
    is_large_ = wire.type->size > sizeof small_;
    if (is_large_ && large_.size() < wire.type->size) large_.resize(wire.type->size);
    std::memcpy(data(), message.data, wire.type->size);
    buffers_.clear();
    for (const std::uint32_t offset : wire.buffer_offsets) {
      buffers_.emplace_back(*reinterpret_cast<const tb_buffer*>(data() + offset));
    }
  }
  void release_buffers() { buffers_.clear(); }

  [[nodiscard]] tb_message message() { return {channel_, data(), arrival_ns}; }
  [[nodiscard]] Time& time_ns() { return *reinterpret_cast<Time*>(data()); }

  Time arrival_ns = 0;

 private:
  std::byte* data() { return is_large_ ? large_.data() : small_.data(); }

  const tb_channel* channel_ = nullptr;
  bool is_large_ = false;
  alignas(16) std::array<std::byte, 144> small_{};
  std::vector<std::byte> large_;
  std::vector<Buffer> buffers_;
};

}  // namespace tb::kernel
