#include "mcap_writer.hpp"

#include "../../common/log/compression.hpp"

#if TB_HAS_ZSTD
#include <zstd.h>
#endif

namespace tb::mcap {
namespace {

using log::Bytes;
using std::uint16_t, std::uint32_t, std::uint64_t;

constexpr std::size_t kChunkSize = 1U << 20U;

/// Bytes that go in as they are. Other texts go in after their length.
struct Raw {
  Bytes bytes;
};

template <class Value>
void append_one(std::string& out, const Value& value) {
  if constexpr (std::is_arithmetic_v<Value>) {
    out.append(reinterpret_cast<const char*>(&value), sizeof value);
  } else if constexpr (std::is_same_v<Value, Raw>) {
    out.append(value.bytes);
  } else {
    append_one(out, static_cast<uint32_t>(Bytes(value).size()));
    out.append(value);
  }
}

template <class... Values>
void append(std::string& out, const Values&... values) {
  (append_one(out, values), ...);
}

template <class... Values>
void append_record(std::string& out, Op op, const Values&... values) {
  append(out, static_cast<std::uint8_t>(op), uint64_t{0});
  const std::size_t start = out.size();
  append(out, values...);
  const uint64_t length = out.size() - start;
  std::memcpy(&out[start - sizeof length], &length, sizeof length);
}

/// Empty if this build has no zstd.
std::string compressed([[maybe_unused]] Bytes bytes) {
  std::string out;
#if TB_HAS_ZSTD
  out.resize(ZSTD_compressBound(bytes.size()));
  const std::size_t size = ZSTD_compress(out.data(), out.size(), bytes.data(), bytes.size(), 1);
  out.resize(ZSTD_isError(size) != 0 ? 0 : size);
#endif
  return out;
}

}  // namespace

Writer::Writer(OutputFile file, bool compress) : file_(std::move(file)), compress_(compress) {
  std::string header(kMagic);
  append_record(header, kHeader, Bytes(), kLibrary);
  write(header);
}

void Writer::write(Bytes bytes) {
  file_.write(bytes);
  offset_ += bytes.size();
}

uint16_t Writer::add_channel(const Channel& channel) {
  const std::string name = schema_name(*channel.type);
  const std::string text = schema_text(*channel.type);
  const auto [schema, is_new] =
      schema_ids_.try_emplace(name + text, static_cast<uint16_t>(schema_ids_.size() + 1));
  std::string record;
  if (is_new) {
    append_record(record, kSchema, schema->second, name, Bytes("ros2msg"), text);
    write(record);
    schemas_ += std::exchange(record, {});
  }
  std::string metadata;
  for (const auto& [key, value] : metadata_of(channel)) append(metadata, key, value);
  counts_.push_back(0);
  const auto id = static_cast<uint16_t>(counts_.size());
  append_record(record, kChannel, id, schema->second, Bytes(channel.name), Bytes("cdr"), metadata);
  write(record);
  channels_ += record;
  return id;
}

void Writer::add_message(uint16_t channel, Time logged_ns, Time published_ns, Bytes data) {
  // MCAP has no times before 0; the message itself keeps the true ones.
  logged_ns = std::max<Time>(logged_ns, 0);
  all_.add(logged_ns);
  in_chunk_.add(logged_ns);
  append(message_indexes_[channel], logged_ns, uint64_t{chunk_.size()});
  append_record(chunk_, kMessage, channel, static_cast<uint32_t>(counts_[channel - 1U]++),
                logged_ns, std::max<Time>(published_ns, 0), Raw{data});
  if (chunk_.size() >= kChunkSize) write_chunk();
}

void Writer::write_chunk() {
  if (chunk_.empty()) return;
  const std::string packed = compress_ ? compressed(chunk_) : "";
  const Bytes method = packed.empty() ? "" : "zstd";
  const Bytes stored = packed.empty() ? chunk_ : packed;
  std::string records;
  append_record(records, kChunk, in_chunk_.first_ns, in_chunk_.last_ns, uint64_t{chunk_.size()},
                log::crc32(chunk_), method, uint64_t{stored.size()}, Raw{stored});
  const uint64_t length = records.size();
  std::string index_offsets;
  for (const auto& [channel, entries] : message_indexes_) {
    append(index_offsets, channel, offset_ + records.size());
    append_record(records, kMessageIndex, channel, entries);
  }
  append_record(chunk_indexes_, kChunkIndex, in_chunk_.first_ns, in_chunk_.last_ns, offset_, length,
                index_offsets, records.size() - length, method, uint64_t{stored.size()},
                uint64_t{chunk_.size()});
  write(records);
  ++chunks_;
  chunk_.clear();
  in_chunk_ = {};
  message_indexes_.clear();
}

std::string Writer::statistics() const {
  std::string counts;
  for (std::size_t i = 0; i < counts_.size(); ++i)
    append(counts, static_cast<uint16_t>(i + 1), counts_[i]);
  std::string record;
  append_record(record, kStatistics, all_.count, static_cast<uint16_t>(schema_ids_.size()),
                static_cast<uint32_t>(counts_.size()), uint32_t{0}, uint32_t{0}, chunks_,
                std::max<Time>(all_.first_ns, 0), std::max<Time>(all_.last_ns, 0), counts);
  return record;
}

void Writer::close() {
  write_chunk();
  std::string end;
  append_record(end, kDataEnd, uint32_t{0});
  write(end);

  std::string summary;
  std::string offsets;
  for (const std::string& group : {schemas_, channels_, statistics(), chunk_indexes_}) {
    if (group.empty()) continue;
    append_record(offsets, kSummaryOffset, group[0], offset_ + summary.size(),
                  uint64_t{group.size()});
    summary += group;
  }
  const uint64_t offsets_start = offset_ + summary.size();
  append_record(summary += offsets, kFooter, offset_, offsets_start, uint32_t{0});
  summary.resize(summary.size() - sizeof(uint32_t));
  append(summary, log::crc32(summary), Raw{kMagic});
  write(summary);
  file_.close();
}

}  // namespace tb::mcap
