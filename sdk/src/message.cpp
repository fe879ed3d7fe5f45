#include <span>
#include <tb/message.hpp>

namespace tb {
namespace {

template <class Scalar>
Scalar load(const void* message, std::uint32_t offset) {
  Scalar value;
  std::memcpy(&value, static_cast<const char*>(message) + offset, sizeof value);
  return value;
}

template <class Scalar>
void store(void* message, std::uint32_t offset, double value) {
  if constexpr (std::is_integral_v<Scalar>) {  // a cast from out of range is undefined
    constexpr auto kLow = static_cast<double>(std::numeric_limits<Scalar>::min());
    const double high = std::nextafter(static_cast<double>(std::numeric_limits<Scalar>::max()), 0);
    value = std::isnan(value) ? 0 : std::clamp(std::round(value), kLow, high);
  }
  const auto scalar = static_cast<Scalar>(value);
  std::memcpy(static_cast<char*>(message) + offset, &scalar, sizeof scalar);
}

}  // namespace

double Column::read(const void* message) const {
  switch (field->scalar) {
    case TB_FIELD_F64: return load<double>(message, offset);
    case TB_FIELD_I64: return static_cast<double>(load<std::int64_t>(message, offset));
    case TB_FIELD_U64: return static_cast<double>(load<std::uint64_t>(message, offset));
    case TB_FIELD_U32: return load<std::uint32_t>(message, offset);
    case TB_FIELD_TIME: return to_seconds(load<Time>(message, offset));
    default: return kAbsent;
  }
}

void Column::write(void* message, double value) const {
  switch (field->scalar) {
    case TB_FIELD_F64: store<double>(message, offset, value); break;
    case TB_FIELD_I64: store<std::int64_t>(message, offset, value); break;
    case TB_FIELD_U64: store<std::uint64_t>(message, offset, value); break;
    case TB_FIELD_U32: store<std::uint32_t>(message, offset, value); break;
    case TB_FIELD_TIME: store<Time>(message, offset, value * 1e9); break;
    default: break;
  }
}

void Column::append_csv(std::string& text, const void* message) const {
  const char* letters = static_cast<const char*>(message) + offset;
  switch (field->scalar) {
    case TB_FIELD_I64: text += std::to_string(load<std::int64_t>(message, offset)); break;
    case TB_FIELD_U64: text += std::to_string(load<std::uint64_t>(message, offset)); break;
    case TB_FIELD_U32: text += std::to_string(load<std::uint32_t>(message, offset)); break;
    case TB_FIELD_TIME: append_seconds(text, load<Time>(message, offset)); break;
    case TB_FIELD_TEXT: append_csv_text(text, {letters, strnlen(letters, field->count)}); break;
    default: append_number(text, read(message));
  }
}

std::vector<Column> columns_of(const tb_type& type) {
  std::vector<Column> columns;
  for (const tb_field& field : std::span(type.fields, type.field_count)) {
    if (field.scalar == TB_FIELD_BUFFER) continue;
    if (field.scalar == TB_FIELD_TEXT || field.count == 1) {
      columns.push_back({field.name, &field, field.offset});
      continue;
    }
    const std::uint32_t stride = field.scalar == TB_FIELD_U32 ? 4 : 8;
    const bool lettered = std::strlen(field.components) >= field.count;
    for (std::uint32_t i = 0; i < field.count; ++i) {
      const std::string suffix = lettered ? std::string(1, field.components[i]) : std::to_string(i);
      columns.push_back({field.name + ("_" + suffix), &field, field.offset + (i * stride)});
    }
  }
  return columns;
}

}  // namespace tb
