#include "wire.hpp"

#include <span>

namespace tb::kernel {

Wire::Wire(const tb_channel& wanted, Node* owner)
    : tb_channel(wanted),
      own_name(wanted.name),
      own_sensor(wanted.sensor != nullptr ? wanted.sensor : ""),
      publisher(owner) {
  size = sizeof(tb_channel);
  name = own_name.c_str();
  sensor = own_sensor.c_str();
  sensor_bit = 0;
  readers = 0;
  if (own_name == "truth") flags |= TB_CHANNEL_TRUTH;
  for (const tb_field& field : std::span(type->fields, type->field_count)) {
    if (field.scalar == TB_FIELD_BUFFER) buffer_offsets.push_back(field.offset);
    if (field.scalar != TB_FIELD_F64) continue;
    auto& offsets = (field.flags & TB_FIELD_OPTIONAL) != 0 ? optional_offsets_ : required_offsets_;
    for (std::uint32_t i = 0; i < field.count; ++i) offsets.push_back(field.offset + (8 * i));
  }
}

const char* Wire::screen(const void* data) {
  const auto number = [data](std::uint32_t offset) {
    return *reinterpret_cast<const double*>(static_cast<const char*>(data) + offset);
  };
  bool finite = true;
  for (const std::uint32_t offset : required_offsets_) finite &= std::isfinite(number(offset));
  for (const std::uint32_t offset : optional_offsets_) finite &= !std::isinf(number(offset));
  const Time time_ns = *static_cast<const Time*>(data);
  if (!finite) {
    ++counts.not_finite;
    return "holds a NaN or an infinity";
  }
  if (time_ns < last_ns_) {
    ++counts.backward;
    return "is stamped earlier than the one before it";
  }
  if (time_ns == last_ns_ && (type->flags & TB_TYPE_SHARES_TIME) == 0) {
    ++counts.duplicate;
    return "has the same stamp as the one before it";
  }
  last_ns_ = time_ns;
  return nullptr;
}

}  // namespace tb::kernel
