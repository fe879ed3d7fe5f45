#include "records.hpp"

#include "../log/compression.hpp"

namespace tb::mcap {
namespace {

using log::Bytes;
using log::Cursor;

constexpr std::size_t kHead = 9;  // op and length
constexpr std::size_t kChunkFields = 28;

bool is_wanted(std::uint8_t op) { return op == kSchema || op == kChannel || op == kMessage; }

}  // namespace

Bytes ChannelRecord::operator[](std::string_view key) const {
  for (Cursor in(metadata); !in.rest().empty();) {
    const Bytes name = in.sized();
    const Bytes value = in.sized();
    if (name == key) return value;
  }
  return {};
}

Records::Records(const std::filesystem::path& path, OnDamage on_damage)
    : file_(path), on_damage_(std::move(on_damage)) {
  if (file_.peek(kMagic.size()) != kMagic) file_.refuse(0, "this is no MCAP file");
  file_.skip(kMagic.size());
}

const Records::Record* Records::next() {
  while (!next_in_chunk()) {
    offset_ = file_.offset();
    if (has_ended_ || file_.left() == 0) {
      if (!has_ended_ && !was_cut_) on_damage_(offset_, 0, "the file ends before its footer");
      has_ended_ = true;
      return nullptr;
    }
    record_.op = 0;
    read_from_file();
    if (is_wanted(record_.op)) break;
  }
  return &record_;
}

bool Records::next_in_chunk() {
  while (!in_chunk_.rest().empty()) {
    const std::size_t left = in_chunk_.rest().size();
    record_.op = in_chunk_.read<std::uint8_t>();
    record_.body = in_chunk_.take(in_chunk_.read<std::uint64_t>());
    if (!in_chunk_.ok() || record_.op == 0) {
      if (!was_cut_) on_damage_(offset_, left, "damaged records in a chunk");
      in_chunk_ = Cursor({});
    } else if (is_wanted(record_.op)) {
      return true;
    }
  }
  return false;
}

/// Whether a record starts here. After damage, it must be of a known kind, and so must the next.
bool Records::is_sound(bool strictly) {
  Cursor head(file_.peek(kHead + kChunkFields + 8));
  const auto op = head.read<std::uint8_t>();
  const auto length = head.read<std::uint64_t>();
  if (!head.ok() || op == 0) return false;
  if (op == kChunk) {
    head.take(kChunkFields);
    const Bytes method = head.sized();
    // One that is cut off is still of use.
    if (method == "zstd" || method == "lz4" || (head.ok() && !strictly)) return true;
  }
  if (length > file_.left() - kHead) return false;
  if (op == kFooter) return length >= 20 && file_.left() <= kHead + length + kMagic.size();
  if (!strictly && op <= kDataEnd && length <= log::kLargestRecord) return true;
  if (strictly && (op > kDataEnd || length < 4)) return false;

  const std::uint64_t start = file_.offset();
  file_.skip(kHead + length);
  Cursor following(file_.peek(kHead));
  const auto next_op = following.read<std::uint8_t>();
  const auto next_length = following.read<std::uint64_t>();
  const bool is_followed =
      file_.left() == 0 || (next_op != 0 && (!strictly || next_op <= kDataEnd) &&
                            next_length >= 4 && next_length <= file_.left());
  file_.seek(start);
  return is_followed;
}

void Records::read_from_file() {
  if (!is_sound(false)) {
    do {
      file_.skip(1);
    } while (file_.left() > 0 && !is_sound(true));
    was_cut_ = file_.left() == 0;
    return on_damage_(offset_, file_.offset() - offset_,
                      was_cut_ ? "the file is cut off inside a record" : "damaged records");
  }
  Cursor head(file_.peek(kHead));
  const auto op = head.read<std::uint8_t>();
  const auto stated = head.read<std::uint64_t>();
  file_.skip(kHead);
  const std::uint64_t length = std::min(stated, file_.left());
  has_ended_ = op == kFooter;
  if (is_wanted(op) || op == kChunk) {
    if (length > log::kLargestRecord)
      file_.refuse(offset_, "a record is over the limit of 512 MiB");
    record_ = {op, file_.peek(length)};
    if (op == kChunk) unpack(record_.body, length < stated);
  }
  file_.skip(length);
}

void Records::unpack(Bytes body, bool is_cut) {
  Cursor in(body);
  in.take(16);  // times
  const auto size = in.read<std::uint64_t>();
  const auto crc = in.read<std::uint32_t>();
  const Bytes method = in.sized();
  const auto stored = in.read<std::uint64_t>();
  Bytes records = in.rest().substr(0, stored);
  if (!method.empty()) {
    log::decompress(method, records, size, chunk_, file_.path(), offset_);
    records = chunk_;
  }
  was_cut_ = is_cut;
  if (is_cut) {
    on_damage_(offset_,
               records.empty() || size < records.size() ? body.size() : size - records.size(),
               "the file is cut off inside a chunk");
  } else if (records.size() != size || (crc != 0 && log::crc32(records) != crc)) {
    return on_damage_(offset_, kHead + body.size(), "a damaged chunk");
  }
  in_chunk_ = Cursor(records);
}

}  // namespace tb::mcap
