#include "record_type.hpp"

#include <stdexcept>

namespace tb::log {
namespace {

bool is_stamp(std::string_view name) {
  return name == "timestamp" || name == "TimeUS" || name == "TimeMS";
}

/// Names end up in CSV headers and in a recording's schema.
bool is_plain(std::string_view name) {
  return !name.empty() && std::ranges::all_of(name, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_';
  });
}

}  // namespace

RecordType::RecordType(const std::string& topic, const Layout& layout) {
  std::vector<std::pair<std::string, Field>> numbers(layout.fields.begin(), layout.fields.end());
  std::erase_if(numbers, [](const auto& it) {
    return !it.second || it.second.is_text || is_stamp(it.first) || !is_plain(it.first);
  });
  std::ranges::stable_sort(numbers, {}, [](const auto& it) { return it.second.offset; });
  std::uint32_t size = sizeof(Time);
  for (const auto& [name, field] : numbers) {
    fields_.push_back({texts_.emplace_back(name).c_str(), "", "", TB_FIELD_F64, size, field.count,
                       TB_FIELD_OPTIONAL});
    size += field.count * static_cast<std::uint32_t>(sizeof(double));
    if (size / sizeof(double) > kMostNumbers + 1) {
      throw std::length_error("it has more numbers than the limit of " +
                              std::to_string(kMostNumbers));
    }
  }
  // The prefix keeps a topic such as `airspeed` from being taken for the SDK's type of that name.
  type_ = {texts_.emplace_back("record_" + topic).c_str(), fields_.data(),
           static_cast<std::uint32_t>(fields_.size()), size, TB_TYPE_SHARES_TIME};
}

std::vector<Field> RecordType::numbers_in(const Layout& layout) const {
  std::vector<Field> numbers;
  for (const tb_field& field : fields_) {
    for (std::uint32_t i = 0; i < field.count; ++i) numbers.push_back(layout[field.name][i]);
  }
  return numbers;
}

}  // namespace tb::log
