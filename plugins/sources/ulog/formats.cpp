#include "formats.hpp"

#include <charconv>
#include <stdexcept>

namespace tb::ulog {
namespace {

using log::Scalar;

constexpr std::uint64_t kLargestMessage = 65'535;

Scalar scalar_named(std::string_view name) {
  static const std::map<std::string_view, Scalar> kScalars{
      {"int8_t", Scalar::kI8},    {"uint8_t", Scalar::kU8},   {"int16_t", Scalar::kI16},
      {"uint16_t", Scalar::kU16}, {"int32_t", Scalar::kI32},  {"uint32_t", Scalar::kU32},
      {"int64_t", Scalar::kI64},  {"uint64_t", Scalar::kU64}, {"float", Scalar::kF32},
      {"double", Scalar::kF64},   {"bool", Scalar::kU8},      {"char", Scalar::kU8}};
  const auto found = kScalars.find(name);
  return found == kScalars.end() ? Scalar::kNone : found->second;
}

}  // namespace

void Formats::define(std::string_view definition) {
  const std::size_t colon = definition.find(':');
  definitions_.emplace(definition.substr(0, colon), definition.substr(colon + 1));
}

const Format* Formats::find(std::string_view name, int depth) {
  auto known = resolved_.find(name);
  if (known == resolved_.end()) {
    const auto definition = definitions_.find(name);
    if (definition == definitions_.end()) return nullptr;
    if (depth > kDeepestNesting) {
      throw std::length_error("its types nest deeper than the limit of " +
                              std::to_string(kDeepestNesting));
    }
    known = resolved_.emplace(name, resolve(definition->second, depth)).first;
  }
  return known->second ? &*known->second : nullptr;
}

std::optional<Format> Formats::resolve(std::string_view fields, int depth) {
  Format format;
  while (!fields.empty()) {
    const std::string_view field = fields.substr(0, fields.find(';'));
    fields.remove_prefix(std::min(fields.size(), field.size() + 1));
    const std::size_t space = field.find(' ');
    if (space == std::string_view::npos) return {};
    const std::string_view type = field.substr(0, std::min(space, field.find('[')));
    const std::string_view name = field.substr(space + 1);
    std::uint32_t count = 1;
    if (type.size() < space &&
        std::from_chars(&field[type.size() + 1], &field[space], count).ec != std::errc{}) {
      return {};
    }

    const Scalar scalar = scalar_named(type);
    std::uint64_t size = size_of(scalar);
    if (scalar == Scalar::kNone) {
      const Format* nested = find(type, depth + 1);
      if (nested == nullptr) return {};
      size = nested->size;
    }
    const std::uint64_t end = format.size + (size * count);
    if (end > kLargestMessage) {
      throw std::length_error("its type is larger than the 65535 bytes that a message can hold");
    }
    if (!name.starts_with("_padding")) {
      format.logged_size = static_cast<std::uint32_t>(end);
      if (count > 0) format.layout.fields.emplace(name, log::Field{scalar, format.size, count});
    }
    format.size = static_cast<std::uint32_t>(end);
  }
  return format;
}

}  // namespace tb::ulog
