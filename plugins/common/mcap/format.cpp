#include "format.hpp"

#include <fmt/format.h>

#include "../log/layout.hpp"
#include "../log/words.hpp"
#include "wire.hpp"

namespace tb::mcap {
namespace {

constexpr std::uint32_t kLargestMessage = 1U << 20U;
constexpr std::size_t kCdrHeader = 4;

std::span<const tb_field> fields_of(const tb_type& type) { return {type.fields, type.field_count}; }

/// Of one element.
std::size_t size_of(const tb_field& field) {
  constexpr std::array<std::size_t, 7> kSizes{8, 8, 8, 4, 8, 1, sizeof(tb_buffer)};
  return kSizes.at(field.scalar);
}

/// As ROS names must be.
std::string identifier(std::string_view name) {
  std::string plain;
  for (const unsigned char letter : name) {
    plain += std::isalnum(letter) != 0 ? static_cast<char>(std::tolower(letter)) : '_';
  }
  return plain;
}

void append_aligned(std::string& out, const void* numbers, std::size_t size,
                    std::size_t count = 1) {
  out.append((kCdrHeader - out.size()) & (size - 1), '\0');
  out.append(static_cast<const char*>(numbers), size * count);
}

void append_sized(std::string& out, log::Bytes bytes, std::size_t zeros) {
  const auto size = static_cast<std::uint32_t>(bytes.size() + zeros);
  append_aligned(out, &size, sizeof size);
  out.append(bytes).append(zeros, '\0');
}

std::uint32_t count_in(std::string_view word) {
  const double number = log::number_in(word);
  if (!(number >= 0 && number < 4e9)) throw std::invalid_argument("its description is damaged");
  return log::whole(number);
}

}  // namespace

Metadata metadata_of(const Channel& channel) {
  std::string fields;
  for (const tb_field& field : fields_of(*channel.type)) {
    fields += fmt::format("{}\t{}\t{}\t{}\t{}\t{}\t{}\n", field.name, field.unit, field.components,
                          field.scalar, field.offset, field.count, field.flags);
  }
  return {{"truebearing.version", std::string(kRecordingVersion)},
          {"truebearing.sensor", channel.sensor},
          {"truebearing.flags", std::to_string(channel.flags)},
          {"truebearing.type", channel.type->name},
          {"truebearing.type_size", std::to_string(channel.type->size)},
          {"truebearing.type_flags", std::to_string(channel.type->flags)},
          {"truebearing.fields", fields}};
}

std::string schema_name(const tb_type& type) {
  std::string name = "truebearing/msg/";
  bool starts_word = true;
  for (const char letter : identifier(type.name)) {
    if (letter != '_') name += starts_word ? static_cast<char>(std::toupper(letter)) : letter;
    starts_word = letter == '_';
  }
  return name;
}

std::string schema_text(const tb_type& type) {
  constexpr std::array kNames{"float64", "int64", "uint64", "uint32", "int64", "string", "uint8[]"};
  std::string text = "int64 time_ns\nint64 arrival_ns\n";
  for (const tb_field& field : fields_of(type)) {
    const bool is_time = field.scalar == TB_FIELD_TIME;
    const std::string name = identifier(field.name) + (is_time ? "_ns" : "");
    const std::string unit =
        *field.unit == '\0' || is_time ? "" : fmt::format("  # {}", field.unit);
    const char* kind = kNames.at(field.scalar);
    const bool is_lettered = std::strlen(field.components) >= field.count;
    if (field.count == 1 || field.scalar == TB_FIELD_TEXT) {
      text += fmt::format("{} {}{}\n", kind, name, unit);
    } else if (is_lettered || field.scalar == TB_FIELD_BUFFER) {
      for (std::uint32_t i = 0; i < field.count; ++i) {
        const std::string suffix =
            is_lettered ? std::string(1, field.components[i]) : std::to_string(i);
        text += fmt::format("{} {}_{}{}\n", kind, name, suffix, unit);
      }
    } else {
      text += fmt::format("{}[{}] {}{}\n", kind, field.count, name, unit);
    }
  }
  return text;
}

void encode(const Message& message, std::string& out) {
  out.assign("\0\1\0\0", kCdrHeader);
  append_aligned(out, message.data, sizeof(Time));
  append_aligned(out, &message.arrival_ns, sizeof(Time));
  for (const tb_field& field : fields_of(*message.channel->type)) {
    const char* at = static_cast<const char*>(message.data) + field.offset;
    if (field.scalar == TB_FIELD_TEXT) {
      append_sized(out, log::until_zero({at, field.count}), 1);
    } else if (field.scalar == TB_FIELD_BUFFER) {
      for (const tb_buffer& buffer :
           std::span(reinterpret_cast<const tb_buffer*>(at), field.count)) {
        append_sized(out, {static_cast<const char*>(buffer.data), buffer.size}, 0);
      }
    } else {
      append_aligned(out, at, size_of(field), field.count);
    }
  }
}

RecordedChannel::RecordedChannel(const ChannelRecord& record)
    : name(record.topic), sensor(record["truebearing.sensor"]) {
  if (record["truebearing.version"] != kRecordingVersion) {
    throw std::invalid_argument("it was recorded by a later version of truebearing");
  }
  flags = count_in(record["truebearing.flags"]);
  type.name = texts_.emplace_back(record["truebearing.type"]).c_str();
  type.size = count_in(record["truebearing.type_size"]);
  type.flags = count_in(record["truebearing.type_flags"]);
  if (type.size < sizeof(Time) || type.size > kLargestMessage) {
    throw std::invalid_argument("its messages are empty, or over the limit of 1 MiB");
  }
  log::Words lines;
  log::split(record["truebearing.fields"], '\n', lines);
  for (const std::string_view line : lines) {
    if (!line.empty()) add_field(line);
  }
  type.fields = fields_.data();
  type.field_count = static_cast<std::uint32_t>(fields_.size());
  message_.resize((type.size / sizeof(Time)) + 1);
}

void RecordedChannel::add_field(std::string_view line) {
  log::Words words;
  log::split(line, '\t', words);
  words.resize(7);
  const auto text = [&](std::size_t i) { return texts_.emplace_back(words[i]).c_str(); };
  const tb_field field{text(0),
                       text(1),
                       text(2),
                       count_in(words[3]),
                       count_in(words[4]),
                       count_in(words[5]),
                       count_in(words[6])};
  const auto end = [](const tb_field& it) { return it.offset + (size_of(it) * it.count); };
  // Fields that overlap could make a buffer's pointers out of a file's bytes.
  if (field.scalar > TB_FIELD_BUFFER || field.count == 0 || field.offset < sizeof(Time) ||
      end(field) > type.size || field.offset % std::min<std::size_t>(size_of(field), 8) != 0 ||
      fields_.size() >= 1024 || std::ranges::any_of(fields_, [&](const tb_field& other) {
        return field.offset < end(other) && other.offset < end(field);
      })) {
    throw std::invalid_argument("its fields do not fit its messages");
  }
  fields_.push_back(field);
}

const void* RecordedChannel::decode(log::Bytes bytes, Time& arrival_ns) {
  ros::Wire wire(bytes, ros::Encoding::kCdr);
  buffers_.clear();
  message_[0] = wire.read<Time>();
  arrival_ns = wire.read<Time>();
  for (const tb_field& field : fields_) {
    char* at = reinterpret_cast<char*>(message_.data()) + field.offset;
    const auto store = [&at](const auto& value) {
      std::memcpy(at, &value, sizeof value);
      at += sizeof value;
    };
    if (field.scalar == TB_FIELD_TEXT) {
      std::memset(at, 0, field.count);
      wire.text().copy(at, field.count - 1);
      continue;
    }
    for (std::uint32_t i = 0; i < field.count; ++i) {
      if (field.scalar == TB_FIELD_BUFFER) {
        const log::Bytes bulk = wire.bytes();
        store(buffers_.emplace_back(std::vector<char>(bulk.begin(), bulk.end())).view());
      } else if (field.scalar == TB_FIELD_U32) {
        store(wire.read<std::uint32_t>());
      } else {
        store(wire.read<std::uint64_t>());
      }
    }
  }
  const auto is_time = [](Time time_ns) { return time_ns > kNever && time_ns < -kNever; };
  return wire.ok() && is_time(message_[0]) && is_time(arrival_ns) ? message_.data() : nullptr;
}

}  // namespace tb::mcap
