#include "channels.hpp"

#include <fmt/format.h>

#include <set>

namespace tb::log {
namespace {

using Counts = std::vector<std::uint64_t>;
using Streams = std::vector<Stream*>;

bool is_numbered(std::string_view family) {
  return std::set<std::string_view>{"imu", "gnss", "baro", "mag", "range", "flow", "cam"}.contains(
      family);
}

std::string channel_name(const std::string& family, int number) {
  return number == 0 && !is_numbered(family) ? family : family + std::to_string(number);
}

void advertise(Setup& setup, Stream& stream, const std::string& name) {
  const bool is_reference = name.starts_with("truth") || name.starts_with("onboard");
  stream.channel = &setup.advertise(name, stream.type, name, is_reference ? TB_CHANNEL_TRUTH : 0);
}

void advertise_choice(Setup& setup, const Streams& streams, const std::string& channel,
                      const std::string& topic) {
  Stream* best = nullptr;
  Names known;
  for (Stream* stream : streams) {
    if (stream->channel != nullptr) continue;
    known.push_back(stream->name());
    const auto bare = [](std::string_view name) { return name.substr(name.starts_with('/')); };
    if (bare(known.back()) != bare(topic)) continue;
    if (best == nullptr || channel.starts_with(stream->role.family)) best = stream;
  }
  if (best != nullptr) return advertise(setup, *best, channel);
  setup.refuse("topics", fmt::format("the log has no samples for {} in '{}'{}", channel, topic,
                                     suggestion(topic, known)));
}

/// The members of the family's best group, in the order of their channels.
Streams best_group(Streams family, const Counts& counts) {
  const Role& best = (*std::ranges::min_element(family, [&](const Stream* a, const Stream* b) {
                       return std::pair(a->role.rank, counts[b->index]) <
                              std::pair(b->role.rank, counts[a->index]);
                     }))->role;
  std::erase_if(family, [&](const Stream* stream) {
    const Role& role = stream->role;
    return role.rank == Role::kOnRequest || role.rank != best.rank || role.group != best.group;
  });
  std::ranges::stable_sort(family, [&](const Stream* a, const Stream* b) {
    return std::tie(a->role.order, counts[b->index], a->role.topic) <
           std::tie(b->role.order, counts[a->index], b->role.topic);
  });
  std::set<std::string> devices;
  std::erase_if(family, [&](const Stream* stream) {
    return !stream->role.device.empty() && !devices.insert(stream->role.device).second;
  });
  return family;
}

}  // namespace

void advertise_channels(Setup& setup, std::deque<Stream>& streams, const Counts& counts,
                        const std::map<std::string, std::string>& chosen) {
  constexpr int kMostOfAFamily = 8;
  Streams present;
  std::map<std::string, Streams> families;
  for (Stream& stream : streams) {
    if (counts[stream.index] == 0) continue;
    present.push_back(&stream);
    families[stream.role.family].push_back(&stream);
  }
  for (const auto& [channel, topic] : chosen) {
    if (!topic.empty()) advertise_choice(setup, present, channel, topic);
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
}

}  // namespace tb::log
