#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

namespace tb::log {

static_assert(std::endian::native == std::endian::little, "logs are read in place");

using Bytes = std::string_view;

/// The most that one record, or one chunk after decompression, may hold.
inline constexpr std::uint64_t kLargestRecord = 512U << 20U;

template <class Number>
Number load(const char* at) {
  Number number;
  std::memcpy(&number, at, sizeof number);
  return number;
}

/// From the start of bytes that are known to be long enough.
template <class Number>
Number load(Bytes bytes) {
  return load<Number>(&bytes.front());
}

inline std::uint8_t byte_at(Bytes bytes, std::size_t index) {
  return static_cast<std::uint8_t>(bytes[index]);
}

/// A fixed-size text field without its padding.
inline Bytes until_zero(Bytes bytes) { return bytes.substr(0, bytes.find('\0')); }

/// Takes little-endian values off the front of some bytes. Past the end it gives zeros and stops
/// being `ok`, so that a parser checks once, after its last field.
class Cursor {
 public:
  explicit Cursor(Bytes bytes) : rest_(bytes) {}

  Bytes take(std::uint64_t size) {
    if (size > rest_.size()) {
      fail();
      return {};
    }
    const Bytes taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }
  template <class Number>
  Number read() {
    const Bytes bytes = take(sizeof(Number));
    return ok_ ? load<Number>(bytes) : Number{};
  }
  /// Bytes that follow their 32-bit length.
  Bytes sized() { return take(read<std::uint32_t>()); }

  void fail() {
    ok_ = false;
    rest_ = {};
  }

  [[nodiscard]] Bytes rest() const { return rest_; }
  [[nodiscard]] bool ok() const { return ok_; }

 private:
  Bytes rest_;
  bool ok_ = true;
};

}  // namespace tb::log
