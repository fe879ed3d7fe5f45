#include "replay.hpp"

#include <fmt/format.h>

#include <tb/samples.hpp>
#include <tb/topic.hpp>

#include "../../common/log/asides.hpp"
#include "../../common/log/fact.hpp"
#include "../../common/mcap/format.hpp"

namespace tb::mcap {
namespace {

constexpr std::uint64_t kMostWarnings = 5;

bool holds_facts(const RecordedChannel& channel) {
  return std::strcmp(channel.type.name, log::Fact::kType) == 0 &&
         channel.type.size >= sizeof(log::Fact);
}

/// What a run computes is left to the run that replays it.
bool is_input(const RecordedChannel& channel) {
  return log::sensor_of(channel.name) == channel.sensor ||
         (channel.flags & TB_CHANNEL_TRUTH) != 0 || channel.name.ends_with(".calibration") ||
         holds_facts(channel);
}

/// Readers take a type by its name, so one that has our name must start as ours does.
template <class M>
bool mimics(const tb_type& type) {
  const tb_type& ours = *type_of<M>();
  const auto same = [](const tb_field& a, const tb_field& b) {
    return a.scalar == b.scalar && a.offset == b.offset && a.count == b.count;
  };
  return std::strcmp(type.name, ours.name) == 0 &&
         (type.field_count < ours.field_count ||
          !std::equal(ours.fields, ours.fields + ours.field_count, type.fields, same));
}

bool lacks_pixels(const Channel& channel, const void* message) {
  if (!carries<Image>(channel)) return false;
  const auto& image = *static_cast<const Image*>(message);
  return static_cast<double>(image.pixels.size) * 8 !=
         static_cast<double>(image.width) * image.height * image.channels * image.bits;
}

class Replay final : public Source {
 public:
  Replay(Setup& setup, const std::filesystem::path& path, const Names& patterns)
      : path_(path),
        records_(path, [this](auto... damage) { warn_of(damage...); }),
        topics_(setup.advertise<Topic>(setup.name() + ".topics")) {
    survey();
    for (auto& [id, entry] : entries_) {
      if (!entry.recorded) continue;  // a silent channel stays, since it shaped the pipeline
      const RecordedChannel& it = *entry.recorded;
      const auto names_it = [&it](const std::string& pattern) { return matches(pattern, it.name); };
      if (patterns.empty() ? is_input(it) : std::ranges::any_of(patterns, names_it)) {
        entry.channel = &setup.advertise(it.name, &it.type, it.sensor, it.flags);
      }
    }
  }

  bool read() override {
    while (const Records::Record* record = records_.next()) {
      if (record->op != kMessage) continue;
      log::Cursor in(record->body);
      const MessageRecord stored = MessageRecord::parse(in);
      Entry& entry = entries_[stored.channel];
      if (entry.channel == nullptr) continue;
      Message message{entry.channel, nullptr, 0};
      message.data = entry.recorded->decode(stored.data, message.arrival_ns);
      if (message.data == nullptr || lacks_pixels(*entry.channel, message.data)) {
        warn_of(records_.offset(), record->body.size(), "a message that does not fit its type");
        continue;
      }
      last_ns_ = message.arrival_ns;
      host()->publish(host(), &message);
      return true;
    }
    publish_topics();
    return false;
  }

  [[nodiscard]] double progress() const override {
    return static_cast<double>(records_.offset()) / static_cast<double>(records_.size());
  }

 private:
  struct Entry {
    std::optional<RecordedChannel> recorded;
    log::Tally tally;
    const Channel* channel = nullptr;
  };

  void survey() {
    Records all(path_, [](auto... /*told in the replay*/) {});
    while (const Records::Record* record = all.next()) {
      log::Cursor in(record->body);
      if (record->op == kMessage) {
        const MessageRecord message = MessageRecord::parse(in);
        Entry& entry = entries_[message.channel];
        entry.tally.add(message.published_ns);
        if (entry.recorded && holds_facts(*entry.recorded)) tell_fact(*entry.recorded, message);
      }
      if (record->op != kChannel) continue;
      const ChannelRecord channel = ChannelRecord::parse(in);
      auto& recorded = entries_[channel.id].recorded;
      if (!in.ok() || recorded || channel["truebearing.version"].empty()) continue;
      try {
        const tb_type& type = recorded.emplace(channel).type;
        if (mimics<Image>(type) || mimics<Scan>(type)) {
          throw std::invalid_argument("its fields are not those of its type");
        }
      } catch (const std::invalid_argument& error) {
        throw BadInput(fmt::format("{}: at byte {}: channel {}: {}", path_.string(), all.offset(),
                                   channel.topic, error.what()));
      }
    }
  }

  void tell_fact(RecordedChannel& channel, const MessageRecord& message) {
    Time arrival_ns = 0;
    const auto* fact = static_cast<const log::Fact*>(channel.decode(message.data, arrival_ns));
    if (fact != nullptr) fact->tell([this](auto... figure) { summarise(figure...); });
  }

  void publish_topics() const {
    for (const auto& [id, entry] : entries_) {
      if (!entry.recorded || entry.tally.count == 0 || !topics_.is_read()) continue;
      const RecordedChannel& it = *entry.recorded;
      topics_.publish(
          {0, entry.tally.first_ns, entry.tally.last_ns, entry.tally.count, Text<256>(it.name),
           Text<128>(it.type.name), Text<128>(entry.channel != nullptr ? it.name : "")},
          last_ns_);
    }
  }

  void warn_of(std::uint64_t offset, std::uint64_t lost, const char* cause) {
    lost_ += lost;
    summarise("log", "bytes_lost", static_cast<double>(lost_));
    if (++warnings_ > kMostWarnings) return;
    warn(fmt::format("{}: at byte {}: {}; {} bytes lost", path_.string(), offset, cause, lost));
  }

  std::filesystem::path path_;
  Records records_;
  Output<Topic> topics_;
  std::map<std::uint16_t, Entry> entries_;
  Time last_ns_ = kNever;
  std::uint64_t warnings_ = 0;
  std::uint64_t lost_ = 0;
};

}  // namespace

bool is_recording(const std::filesystem::path& path) {
  const std::string head = log::head_of(path, 256);
  log::Cursor in(head);
  const bool has_magic = in.take(kMagic.size()) == kMagic;
  in.take(9);  // the header's op and length
  in.sized();  // profile
  return has_magic && in.sized().starts_with(kLibrary);
}

std::unique_ptr<Source> replay(Setup& setup, const std::filesystem::path& path,
                               const Names& patterns) {
  return std::make_unique<Replay>(setup, path, patterns);
}

}  // namespace tb::mcap
