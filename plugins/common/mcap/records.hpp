#pragma once

#include "../log/contents.hpp"
#include "../log/file.hpp"

namespace tb::mcap {

inline constexpr log::Bytes kMagic = "\x89MCAP0\r\n";

enum Op : std::uint8_t {
  kHeader = 1,
  kFooter = 2,
  kSchema = 3,
  kChannel = 4,
  kMessage = 5,
  kChunk = 6,
  kMessageIndex = 7,
  kChunkIndex = 8,
  kStatistics = 11,
  kSummaryOffset = 14,
  kDataEnd = 15,
};

inline bool is_mcap(const std::filesystem::path& path) {
  return log::head_of(path, kMagic.size()) == kMagic;
}

/// The schemas, channels and messages of an MCAP file in file order, with those in chunks in their
/// place. It does not use the summary, which a crash leaves unwritten.
class Records {
 public:
  struct Record {
    std::uint8_t op = 0;
    log::Bytes body{};
  };
  using OnDamage = std::function<void(std::uint64_t offset, std::uint64_t lost, const char* cause)>;

  Records(const std::filesystem::path& path, OnDamage on_damage);

  /// Valid until the next call; null at the end.
  const Record* next();
  /// Of the latest record, or of its chunk.
  [[nodiscard]] std::uint64_t offset() const { return offset_; }
  [[nodiscard]] std::uint64_t size() const { return file_.size(); }

 private:
  bool next_in_chunk();
  void read_from_file();
  bool is_sound(bool strictly);
  void unpack(log::Bytes body, bool is_cut);

  log::File file_;
  OnDamage on_damage_;
  Record record_;
  std::uint64_t offset_ = 0;
  bool has_ended_ = false;
  bool was_cut_ = false;
  std::string chunk_;
  log::Cursor in_chunk_{{}};
};

struct Schema {
  std::uint16_t id;
  log::Bytes name;
  log::Bytes encoding;
  log::Bytes data;

  static Schema parse(log::Cursor& in) {
    return {in.read<std::uint16_t>(), in.sized(), in.sized(), in.sized()};
  }
};

struct ChannelRecord {
  std::uint16_t id;
  std::uint16_t schema;
  log::Bytes topic;
  log::Bytes encoding;
  log::Bytes metadata;

  static ChannelRecord parse(log::Cursor& in) {
    return {in.read<std::uint16_t>(), in.read<std::uint16_t>(), in.sized(), in.sized(), in.sized()};
  }
  /// Empty if the metadata has no such key.
  log::Bytes operator[](std::string_view key) const;
};

struct MessageRecord {
  std::uint16_t channel;
  std::uint32_t sequence;
  Time logged_ns;
  Time published_ns;
  log::Bytes data;

  static MessageRecord parse(log::Cursor& in) {
    return {in.read<std::uint16_t>(), in.read<std::uint32_t>(), in.read<Time>(), in.read<Time>(),
            in.rest()};
  }
};

}  // namespace tb::mcap
