#pragma once

#include <cmath>
#include <initializer_list>
#include <map>
#include <tb/message.hpp>

#include "bytes.hpp"

namespace tb::log {

enum class Scalar : std::uint8_t {
  kNone,
  kI8,
  kU8,
  kI16,
  kU16,
  kI32,
  kU32,
  kI64,
  kU64,
  kF32,
  kF64,
  kF16
};

constexpr std::uint32_t size_of(Scalar scalar) {
  constexpr std::array<std::uint32_t, 12> kSizes{0, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 2};
  return kSizes[static_cast<std::size_t>(scalar)];
}

/// By its name in C, as ULog and MAVLink spell it.
inline Scalar scalar_named(std::string_view name) {
  static const std::map<std::string_view, Scalar> kScalars{
      {"int8_t", Scalar::kI8},    {"uint8_t", Scalar::kU8},   {"int16_t", Scalar::kI16},
      {"uint16_t", Scalar::kU16}, {"int32_t", Scalar::kI32},  {"uint32_t", Scalar::kU32},
      {"int64_t", Scalar::kI64},  {"uint64_t", Scalar::kU64}, {"float", Scalar::kF32},
      {"double", Scalar::kF64},   {"bool", Scalar::kU8},      {"char", Scalar::kU8}};
  const auto found = kScalars.find(name);
  return found == kScalars.end() ? Scalar::kNone : found->second;
}

inline double from_half_float(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 0x1F;
  const int fraction = bits & 0x3FF;
  if (exponent == 0x1F) return kAbsent;
  const double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 0x400, exponent - 25);
  return (bits >> 15) != 0 ? -size : size;
}

/// A number at a fixed place in a record. One that the firmware does not log reads as `kAbsent`.
struct Field {
  Scalar scalar = Scalar::kNone;
  std::uint32_t offset = 0;
  std::uint32_t count = 1;
  double scale = 1;
  bool is_text = false;

  explicit operator bool() const { return scalar != Scalar::kNone; }

  double operator()(const char* record) const {
    // Apart from the rest, the usual type is small enough to be inlined.
    return scalar == Scalar::kF32 ? scale * load<float>(record + offset)
                                  : other_at(record + offset);
  }
  [[nodiscard]] double other_at(const char* at) const {
    switch (scalar) {
      case Scalar::kI8: return scale * load<std::int8_t>(at);
      case Scalar::kU8: return scale * load<std::uint8_t>(at);
      case Scalar::kI16: return scale * load<std::int16_t>(at);
      case Scalar::kU16: return scale * load<std::uint16_t>(at);
      case Scalar::kI32: return scale * load<std::int32_t>(at);
      case Scalar::kU32: return scale * load<std::uint32_t>(at);
      case Scalar::kI64: return scale * static_cast<double>(load<std::int64_t>(at));
      case Scalar::kU64: return scale * static_cast<double>(load<std::uint64_t>(at));
      case Scalar::kF64: return scale * load<double>(at);
      case Scalar::kF16: return scale * from_half_float(load<std::uint16_t>(at));
      default: return kAbsent;
    }
  }

  /// One element of an array.
  Field operator[](std::uint32_t index) const {
    return index < count ? Field{scalar, offset + (index * size_of(scalar)), 1, scale} : Field{};
  }
  Field operator*(double factor) const { return {scalar, offset, count, scale * factor}; }
  /// This one or, if it is not logged, the other.
  Field operator|(const Field& other) const { return *this ? *this : other; }
};

struct Vector {
  Field x, y, z;

  static Vector of(const Field& array) { return {array[0], array[1], array[2]}; }
  explicit operator bool() const { return x && y && z; }
  Triple operator()(const char* record) const { return {x(record), y(record), z(record)}; }
  Vector operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  Vector operator|(const Vector& other) const { return *this ? *this : other; }
};

/// The numbers in one type of record, by name.
struct Layout {
  std::map<std::string, Field, std::less<>> fields;

  Field operator[](std::string_view name) const {
    const auto found = fields.find(name);
    return found == fields.end() ? Field{} : found->second;
  }
  [[nodiscard]] Vector vector(std::string_view x, std::string_view y, std::string_view z) const {
    return {(*this)[x], (*this)[y], (*this)[z]};
  }
};

/// `kNever` for a stamp that is absent, or too large to be one.
inline Time from_microseconds(double stamp_us) {
  return stamp_us >= 0 && stamp_us < 4e15 ? static_cast<Time>(stamp_us) * 1000 : kNever;
}

/// The same of a field. Every record takes this path, so the usual type skips floating point.
inline Time stamp_of(const Field& stamp_us, const char* record) {
  if (stamp_us.scalar != Scalar::kU64 || stamp_us.scale != 1)
    return from_microseconds(stamp_us(record));
  const auto count = load<std::uint64_t>(record + stamp_us.offset);
  return count < 4'000'000'000'000'000 ? static_cast<Time>(count) * 1000 : kNever;
}

/// When a record that was logged at `time_ns` was measured, if it gives a time that can be true.
inline Time sampled(const Field& sample_us, const char* record, Time time_ns) {
  constexpr Time kOldestNs = 1'000'000'000;
  const Time sample_ns = from_microseconds(sample_us(record));
  return sample_ns <= time_ns && time_ns - sample_ns < kOldestNs ? sample_ns : time_ns;
}

/// A count or a code; `fallback` if it is absent or out of range.
inline std::uint32_t whole(double value, std::uint32_t fallback = 0) {
  return value >= 0 && value < 4e9 ? static_cast<std::uint32_t>(value) : fallback;
}

/// For an accuracy or a distance that is logged as 0 when it is unknown.
inline double if_positive(double value) { return value > 0 ? value : kAbsent; }

}  // namespace tb::log
