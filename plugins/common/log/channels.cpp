#include "channels.hpp"

#include <fmt/format.h>

#include <set>

#include "asides.hpp"
#include "tap.hpp"

namespace tb::log {
namespace {

using Counts = std::vector<std::uint64_t>;
using Streams = std::vector<Stream*>;

bool is_numbered(std::string_view family) {
  return std::set<std::string_view>{"imu",      "gnss",  "baro", "mag",
                                    "airspeed", "range", "flow", "cam"}
      .contains(family);
}

std::string channel_name(const std::string& family, int number) {
  return number == 0 && !is_numbered(family) ? family : family + std::to_string(number);
}

void advertise(Setup& setup, Stream& stream, const std::string& name) {
  const bool is_reference =
      name.starts_with("truth") || name.starts_with("onboard") ||
      stream.role.family == Role::kVerdicts ||
      (stream.role.family == Role::kRecord && is_reference_topic(stream.role.topic));
  stream.channel =
      &setup.advertise(name, stream.type, sensor_of(name), is_reference ? TB_CHANNEL_TRUTH : 0);
}

void advertise_choice(Setup& setup, const Streams& streams, const std::string& channel,
                      const std::string& topic, bool is_logged) {
  Stream* best = nullptr;
  Names known;
  for (Stream* stream : streams) {
    if (stream->channel != nullptr) continue;
    known.push_back(stream->name());
    const auto bare = [](std::string_view name) { return name.substr(name.starts_with('/')); };
    if (bare(known.back()) != bare(topic)) continue;
    const bool suits = channel.starts_with(stream->role.family);
    if (best == nullptr || (suits && stream->role.rank != Role::kSpare)) best = stream;
  }
  if (best != nullptr) return advertise(setup, *best, channel);
  setup.refuse("topics", fmt::format("the log has no samples for {} in '{}'{}", channel, topic,
                                     is_logged ? "; `records` gives any topic's numbers as they are"
                                               : suggestion(topic, known)));
}

void advertise_record(Setup& setup, Contents& contents, const Counts& counts,
                      const std::string& channel, std::string topic) {
  if (topic.ends_with("[0]")) topic.resize(topic.size() - 3);
  Names known;
  for (Stream& stream : contents.streams) {
    if (stream.role.family != Role::kRecord || counts[stream.index] == 0) continue;
    if (stream.name() != topic) {
      known.push_back(stream.name());
    } else if (stream.channel == nullptr) {
      return advertise(setup, stream, channel);
    } else {
      return setup.refuse("records",
                          fmt::format("'{}' is already on {}", topic, stream.channel->name));
    }
  }
  const auto tally = contents.topics.find(topic);
  if (tally != contents.topics.end() && tally->second.count > 0 &&
      !contents.record_types.contains(topic)) {
    return setup.refuse("records",
                        fmt::format("{}: the fields of '{}' are not known to this source",
                                    contents.path.string(), topic));
  }
  for (const auto& [name, it] : contents.topics) {
    if (it.count > 0 && !contents.record_types.contains(name)) known.push_back(name);
  }
  setup.refuse("records", fmt::format("{} has no records for {} in '{}'{}", contents.path.string(),
                                      channel, topic, suggestion(topic, known)));
}

/// Each sensor's own status if it has one, or else that of its device.
void advertise_asides(Setup& setup, std::deque<Stream>& streams, const Streams& sensors,
                      const Counts& counts) {
  const auto is_free = [&](const Stream* it) {
    return it != nullptr && counts[it->index] > 0 && it->channel == nullptr;
  };
  for (const Stream* sensor : sensors) {
    if (sensor->channel == nullptr) continue;
    Stream* status = sensor->status;
    for (Stream& other : streams) {
      if (!is_free(status) && other.role.is_status && other.role.family == sensor->role.family &&
          other.role.device == sensor->role.device) {
        status = &other;
      }
    }
    const std::string name = sensor->channel->name;
    if (is_free(status)) advertise(setup, *status, name + ".status");
    if (is_free(sensor->announced)) advertise(setup, *sensor->announced, name + ".announced");
  }
}

/// The members of the family's best group and then the spares, in the order of their channels.
Streams best_group(Streams family, const Counts& counts) {
  std::set<std::string> chosen_devices;
  for (const Stream* stream : family) {
    if (stream->channel != nullptr) chosen_devices.insert(stream->role.device);
  }
  const Role& best = (*std::ranges::min_element(family, [&](const Stream* a, const Stream* b) {
                       return std::pair(a->role.rank, counts[b->index]) <
                              std::pair(b->role.rank, counts[a->index]);
                     }))->role;
  std::erase_if(family, [&](const Stream* stream) {
    const Role& role = stream->role;
    if (role.rank == Role::kSpare) return false;
    return role.rank == Role::kOnRequest || role.rank != best.rank || role.group != best.group;
  });
  std::ranges::stable_sort(family, [&](const Stream* a, const Stream* b) {
    return std::tie(a->role.rank, a->role.order, counts[b->index], a->role.topic) <
           std::tie(b->role.rank, b->role.order, counts[a->index], b->role.topic);
  });
  std::set<std::string> devices;
  std::erase_if(family, [&](const Stream* stream) {
    const Role& role = stream->role;
    if (role.rank == Role::kSpare && chosen_devices.contains(role.device)) return true;
    return !role.device.empty() && !devices.insert(role.device).second;
  });
  return family;
}

}  // namespace

void advertise_channels(Setup& setup, Contents& contents, const Counts& counts,
                        const std::map<std::string, std::string>& chosen) {
  constexpr int kMostOfAFamily = 8;
  Streams present;
  std::map<std::string, Streams> families;
  for (Stream& stream : contents.streams) {
    if (counts[stream.index] == 0 || stream.role.is_status || stream.role.family == Role::kRecord) {
      continue;
    }
    present.push_back(&stream);
    families[stream.role.family].push_back(&stream);
  }
  for (const auto& [channel, topic] : chosen) {
    if (!topic.empty())
      advertise_choice(setup, present, channel, topic, contents.topics.contains(topic));
  }
  for (const auto& [family, members] : families) {
    int number = 0;
    for (Stream* stream : best_group(members, counts)) {
      if (stream->channel != nullptr) continue;
      auto choice = chosen.find(channel_name(family, number));
      while (choice != chosen.end() && !choice->second.empty()) {
        choice = chosen.find(channel_name(family, ++number));
      }
      if (choice == chosen.end() && number < kMostOfAFamily) {
        advertise(setup, *stream, channel_name(family, number));
      }
      ++number;
    }
  }
  advertise_asides(setup, contents.streams, present, counts);
  for (const auto& [channel, topic] : contents.records) {
    if (!topic.empty()) advertise_record(setup, contents, counts, channel, topic);
  }
}

}  // namespace tb::log
