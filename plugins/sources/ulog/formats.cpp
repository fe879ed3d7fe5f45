#include "formats.hpp"

#include <charconv>
#include <stdexcept>

namespace tb::ulog {
namespace {

using log::Scalar;

constexpr std::uint64_t kLargestMessage = 65'535;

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

    const Scalar scalar = log::scalar_named(type);
    std::uint64_t size = size_of(scalar);
    const Format* nested = nullptr;
    if (scalar == Scalar::kNone) {
      nested = find(type, depth + 1);
      if (nested == nullptr) return {};
      size = nested->size;
    }
    const std::uint64_t end = format.size + (size * count);
    if (end > kLargestMessage) {
      throw std::length_error("its type is larger than the 65535 bytes that a message can hold");
    }
    if (!name.starts_with("_padding")) {
      format.logged_size = static_cast<std::uint32_t>(end);
      const log::Field place{scalar, format.size, count, 1, type == "char"};
      if (count > 0) format.layout.fields.emplace(name, place);
      if (nested != nullptr && nested->logged_size > 0)
        format.parts.push_back({std::string(name), nested, place});
    }
    format.size = static_cast<std::uint32_t>(end);
  }
  return format;
}

log::Layout Formats::flattened(std::string_view name, std::size_t most) {
  log::Layout flat;
  const Format& format = *find(name);
  flatten(format, "", 0, most, flat);
  return flat;
}

void Formats::flatten(const Format& format, const std::string& prefix, std::uint32_t offset,
                      std::size_t most, log::Layout& flat) {
  for (auto [name, field] : format.layout.fields) {
    field.offset += offset;
    if (field && !field.is_text) flat.fields.emplace(prefix + name, field);
  }
  for (const auto& [name, nested, place] : format.parts) {
    for (std::uint32_t i = 0; i < place.count && flat.fields.size() <= most; ++i) {
      const std::string index = place.count > 1 ? std::to_string(i) + '_' : "";
      flatten(*nested, prefix + name + '_' + index, offset + place.offset + (i * nested->size),
              most, flat);
    }
  }
}

}  // namespace tb::ulog
