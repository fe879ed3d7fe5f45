#pragma once

#include <tb/abi/message.h>

#include <array>
#include <cstring>
#include <limits>
#include <string>
#include <tb/text.hpp>
#include <tb/time.hpp>
#include <type_traits>
#include <vector>

// A message is a plain struct that starts with its measurement time and describes its members:
//
//   struct Airspeed {
//     tb::Time time_ns = 0;
//     double speed_mps = 0;
//
//     static constexpr const char* kType = "airspeed";
//     static void describe(tb::Fields<Airspeed>& f) {
//       f.add("speed", &Airspeed::speed_mps, "m/s");
//     }
//   };

namespace tb {

using Channel = tb_channel;
using Message = tb_message;
using Triple = std::array<double, 3>;
using Xyzw = std::array<double, 4>;

/// The value of an optional field that the sensor does not give.
inline constexpr double kAbsent = std::numeric_limits<double>::quiet_NaN();
inline constexpr Triple kAbsentTriple{kAbsent, kAbsent, kAbsent};

namespace detail {
constexpr tb_field shape(std::uint32_t scalar, std::size_t count, const char* components = "") {
  return {"", "", components, scalar, 0, static_cast<std::uint32_t>(count), 0};
}
constexpr tb_field shape(const double& /*member*/) { return shape(TB_FIELD_F64, 1); }
constexpr tb_field shape(const std::int64_t& /*member*/) { return shape(TB_FIELD_I64, 1); }
constexpr tb_field shape(const std::uint64_t& /*member*/) { return shape(TB_FIELD_U64, 1); }
constexpr tb_field shape(const std::uint32_t& /*member*/) { return shape(TB_FIELD_U32, 1); }
constexpr tb_field shape(const tb_buffer& /*member*/) { return shape(TB_FIELD_BUFFER, 1); }
template <std::size_t N>
constexpr tb_field shape(const Text<N>& /*member*/) {
  return shape(TB_FIELD_TEXT, N);
}
template <class Element, std::size_t N>
constexpr tb_field shape(const std::array<Element, N>& member) {
  const tb_field element = shape(member[0]);
  return shape(element.scalar, N * element.count, N * element.count <= 4 ? "xyzw" : "");
}
}  // namespace detail

/// Collects the description of the message type `M`.
template <class M>
struct Fields {
  std::vector<tb_field> list;
  std::uint32_t type_flags = 0;

  template <class Member>
  void add(const char* name, Member M::* member, const char* unit = "") {
    static const M kSample{};
    tb_field field = detail::shape(kSample.*member);
    field.name = name;
    field.unit = unit;
    field.offset = static_cast<std::uint32_t>(reinterpret_cast<const char*>(&(kSample.*member)) -
                                              reinterpret_cast<const char*>(&kSample));
    list.push_back(field);
  }

  /// A field that may be `kAbsent`. NaN in any other field spoils the sample.
  template <class Member>
  void add_optional(const char* name, Member M::* member, const char* unit = "") {
    add(name, member, unit);
    list.back().flags = TB_FIELD_OPTIONAL;
  }

  void add_time(const char* name, Time M::* member) {
    add(name, member, "s");
    list.back().scalar = TB_FIELD_TIME;
  }
};

template <class M>
const tb_type* type_of() {
  static_assert(std::is_standard_layout_v<M> && std::is_trivially_copyable_v<M>);
  static_assert(offsetof(M, time_ns) == 0, "a message starts with its time");
  static const Fields<M> kFields = [] {
    Fields<M> fields;
    M::describe(fields);
    return fields;
  }();
  static const tb_type kType{M::kType, kFields.list.data(),
                             static_cast<std::uint32_t>(kFields.list.size()), sizeof(M),
                             kFields.type_flags};
  return &kType;
}

template <class M>
bool carries(const Channel& channel) {
  return std::strcmp(channel.type->name, M::kType) == 0 && channel.type->size >= sizeof(M);
}

template <class M>
const M& payload(const Message& message) {
  return *static_cast<const M*>(message.data);
}

inline Time time_of(const Message& message) { return payload<Time>(message); }

/// One number or text in a message of any type, such as `gyro_x`.
struct Column {
  std::string name;
  const tb_field* field;
  std::uint32_t offset;

  [[nodiscard]] bool is_number() const { return field->scalar < TB_FIELD_TIME; }
  [[nodiscard]] double read(const void* message) const;
  void write(void* message, double value) const;
  void append_csv(std::string& text, const void* message) const;
};

/// Every field but the time and the buffers, with arrays spread out.
std::vector<Column> columns_of(const tb_type& type);

}  // namespace tb
