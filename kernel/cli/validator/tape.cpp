#include "tape.hpp"

namespace tb::validator {
namespace {

std::span<const tb_field> fields_of(const Channel& channel) {
  return {channel.type->fields, channel.type->field_count};
}

const char* place_of(const Message& message, const tb_field& field) {
  return static_cast<const char*>(message.data) + field.offset;
}

}  // namespace

Kept::Kept(const Message& message)
    : channel(message.channel),
      arrival_ns(message.arrival_ns),
      words((channel->type->size / sizeof(Time)) + 1) {
  std::memcpy(words.data(), message.data, channel->type->size);
  for (const tb_field& field : fields_of(*channel)) {
    if (field.scalar == TB_FIELD_BUFFER)
      buffers.emplace_back(*reinterpret_cast<const tb_buffer*>(place_of(message, field)));
  }
}

Tape::Tape(const kernel::Config& flight, kernel::Catalog& catalog) {
  const Reader recorder{.receive =
                            [this](const Message& it) {
                              messages.emplace_back(it);
                              if (carries<HealthChange>(*it.channel))
                                changes_.push_back(payload<HealthChange>(it));
                            },
                        .connect =
                            [this](const Channel& it) {
                              channels.push_back(&it);
                              if (it.sensor_bit != 0) sensors_[it.sensor_bit] = it.sensor;
                            }};
  const Factory record = [&](Setup& setup) {
    setup.subscribe({nullptr, {"*", "bus.*"}}, nullptr, recorder);
    return std::make_unique<Plugin>();
  };
  pipeline_ = std::make_unique<kernel::Pipeline>(
      flight, catalog, kernel::Pipeline::Options{.guests = {{"sink", "tape", record}}});
  const kernel::Outcome outcome = pipeline_->run();
  if (!outcome.failure.empty()) throw std::runtime_error("the trial flight: " + outcome.failure);
}

tb_health Tape::health(std::uint64_t sensor_bit, Time time_ns) const {
  tb_health health{sizeof(tb_health), TB_HEALTHY, 0, 1, time_ns};
  for (const HealthChange& it : changes_) {
    if (it.time_ns > time_ns || it.sensor.view() != names_of(sensor_bit)) continue;
    if (health.state == TB_HEALTHY) health.onset_ns = it.time_ns;
    health.state = it.state;
    health.axes = it.axes;
  }
  return health;
}

std::vector<tb_fault> Tape::faults(Time time_ns) const {
  std::vector<tb_fault> found;
  if (changes_.empty() || time_ns < changes_.front().time_ns) return found;
  for (const auto& [bit, name] : sensors_) {
    const tb_health it = health(bit, time_ns);
    if (it.state != TB_HEALTHY)
      found.push_back({it.state, 1, 0, 1, 1, {{bit, it.axes}}, {0}, it.onset_ns, "jump"});
  }
  return found;
}

std::string Tape::names_of(std::uint64_t sensors) const {
  Names names;
  for (const auto& [bit, name] : sensors_) {
    if ((bit & sensors) != 0) names.push_back(name);
  }
  return join(names, "|");
}

std::vector<Kept> make_up(const Channel& channel, Time from_ns, Time to_ns) {
  constexpr Time kPeriodNs = 50'000'000;
  const std::vector<Column> columns = columns_of(*channel.type);
  std::vector<Time> words((channel.type->size / sizeof(Time)) + 1);
  std::vector<Kept> made;
  for (words[0] = from_ns; words[0] < to_ns; words[0] += kPeriodNs) {
    for (const Column& it : columns) {
      if (it.field->scalar != TB_FIELD_F64) continue;
      const bool is_quaternion = it.field->count == 4 && *it.field->unit == 0;
      it.write(words.data(),
               is_quaternion ? 0.5 : 1 + (0.1 * std::sin(to_seconds(words[0]) + it.offset)));
    }
    made.emplace_back(Message{&channel, words.data(), words[0]});
  }
  return made;
}

std::string content_of(const Message& message) {
  std::string content(static_cast<const char*>(message.data), sizeof(Time));
  for (const tb_field& field : fields_of(*message.channel)) {
    const char* at = place_of(message, field);
    if (field.scalar == TB_FIELD_BUFFER) {
      const auto bulk = elements<char>(*reinterpret_cast<const tb_buffer*>(at));
      content.append(bulk.data(), bulk.size());
    } else if (field.scalar == TB_FIELD_TEXT) {
      content.append(at, strnlen(at, field.count));
    } else {
      content.append(at, std::size_t{field.count} * (field.scalar == TB_FIELD_U32 ? 4 : 8));
    }
  }
  return content;
}

}  // namespace tb::validator
