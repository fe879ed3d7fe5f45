#pragma once

#include <tb/message.hpp>

#include "../log/bytes.hpp"

namespace tb::ros {

enum class Encoding : std::uint8_t { kRos1, kCdr };

/// Reads the fields of a ROS message in order. CDR differs from ROS 1 in that it aligns numbers,
/// may be big-endian and ends strings with a zero. Check `ok` after the last field.
class Wire {
 public:
  Wire(log::Bytes bytes, Encoding encoding) : cursor_(bytes), is_cdr_(encoding == Encoding::kCdr) {
    if (is_cdr_) {
      const log::Bytes header = cursor_.take(4);
      const int kind = header.empty() ? 0 : header[1];
      is_swapped_ = (kind & 1) == 0;
      // Version 2 has two codes, and aligns less. The other kinds put lengths between the fields.
      if (kind / 2 == 3 || kind / 2 == 8) {
        widest_ = 4;
      } else if (kind < 0 || kind > 1) {
        cursor_.fail();
      }
    }
    size_ = cursor_.rest().size();
  }

  template <class Number>
  Number read() {
    align(sizeof(Number));
    auto bytes = cursor_.read<std::array<char, sizeof(Number)>>();
    if (is_swapped_) std::ranges::reverse(bytes);
    return std::bit_cast<Number>(bytes);
  }
  template <std::size_t N>
  std::array<double, N> doubles() {
    align(sizeof(double));
    if (!is_swapped_) return cursor_.read<std::array<double, N>>();
    std::array<double, N> values{};
    for (double& value : values) value = read<double>();
    return values;
  }
  void skip_doubles(std::size_t count) {
    align(sizeof(double));
    cursor_.take(count * sizeof(double));
  }
  /// The length of a list, which must fit in what is left.
  std::uint32_t length(std::size_t element_size) {
    const auto count = read<std::uint32_t>();
    if (count > cursor_.rest().size() / element_size) cursor_.fail();
    return ok() ? count : 0;
  }
  log::Bytes bytes() { return cursor_.take(read<std::uint32_t>()); }
  log::Bytes text() { return log::until_zero(bytes()); }

  /// A std_msgs/Header; returns its stamp.
  Time header() {
    if (!is_cdr_) cursor_.take(4);
    const Time seconds = is_cdr_ ? Time{read<std::int32_t>()} : Time{read<std::uint32_t>()};
    const Time stamp_ns = (seconds * 1'000'000'000) + read<std::uint32_t>();
    frame_ = text();
    return stamp_ns;
  }
  /// The `frame_id` of the latest header.
  [[nodiscard]] log::Bytes frame() const { return frame_; }

  [[nodiscard]] bool ok() const { return cursor_.ok(); }

 private:
  void align(std::size_t size) {
    if (is_cdr_) cursor_.take((cursor_.rest().size() - size_) & (std::min(size, widest_) - 1));
  }

  log::Cursor cursor_;
  log::Bytes frame_;
  bool is_cdr_;
  bool is_swapped_ = false;
  std::size_t widest_ = 8;
  std::size_t size_ = 0;
};

}  // namespace tb::ros
