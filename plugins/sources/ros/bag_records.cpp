#include "bag_records.hpp"

#include "../../common/log/compression.hpp"

namespace tb::ros {
namespace {

using log::Bytes;
using log::Cursor;
using log::load;

constexpr std::uint32_t kLongestHeader = 1U << 16U;
constexpr const char* kCut = "the bag is cut off inside a record";

}  // namespace

Bytes field_of(Bytes fields, std::string_view name) {
  for (Cursor cursor(fields); !cursor.rest().empty();) {
    const Bytes field = cursor.sized();
    if (field.size() > name.size() && field.starts_with(name) && field[name.size()] == '=') {
      return field.substr(name.size() + 1);
    }
  }
  return {};
}

BagRecords::BagRecords(const std::filesystem::path& path, log::Contents* contents)
    : log_(contents), file_(path) {
  if (file_.peek(kBagMagic.size()) != kBagMagic)
    file_.refuse(0, "this is no ROS bag of version 2.0");
  file_.skip(kBagMagic.size());
}

bool BagRecords::parse_header(Bytes header) {
  record_ = {.header = header};
  for (Cursor cursor(header); !cursor.rest().empty();) {
    const Bytes field = cursor.sized();
    if (field.size() == 4 && field.starts_with("op=")) {
      record_.op = log::byte_at(field, 3);
    } else if (field.size() == 9 && field.starts_with("conn=")) {
      record_.connection = load<std::uint32_t>(&field[5]);
    } else if (field.size() == 13 && field.starts_with("time=")) {
      record_.recorded_ns =
          (Time{load<std::uint32_t>(&field[5])} * 1'000'000'000) + load<std::uint32_t>(&field[9]);
    } else if (field.find('=') == Bytes::npos) {
      return false;
    }
  }
  return record_.op >= kMessage && record_.op <= kConnection;
}

const BagRecords::Record* BagRecords::next() {
  while (!next_in_chunk()) {
    offset_ = file_.offset();
    if (file_.left() == 0) {
      const bool is_unfinished = index_offset_ == 0 || index_offset_ > file_.size();
      if (is_unfinished && !was_cut_ && log_ != nullptr) {
        log_->caution(file_.path().string() + ": at byte " + std::to_string(offset_) +
                      ": the bag ends before its index; what came later is lost");
      }
      return nullptr;
    }
    read_from_file();
    if (record_.op == kMessage || record_.op == kConnection) break;
  }
  return &record_;
}

bool BagRecords::next_in_chunk() {
  while (!in_chunk_.rest().empty()) {
    const std::size_t left = in_chunk_.rest().size();
    const bool is_sound = parse_header(in_chunk_.sized());
    record_.data = in_chunk_.sized();
    if (!is_sound || !in_chunk_.ok()) {
      if (!was_cut_) damaged(left, "damaged records in a chunk");
      in_chunk_ = Cursor({});
    } else if (record_.op == kMessage || record_.op == kConnection) {
      return true;
    }
  }
  return false;
}

bool BagRecords::peek_header() {
  const auto size = Cursor(file_.peek(4)).read<std::uint32_t>();
  head_size_ = std::size_t{size} + 8;
  if (size < 8 || size > kLongestHeader || head_size_ > file_.left()) return false;
  const Bytes head = file_.peek(head_size_);
  data_size_ = load<std::uint32_t>(&head[4 + size]);
  return parse_header(head.substr(4, size));
}

void BagRecords::read_from_file() {
  const auto is_usable = [this] {
    return peek_header() && (record_.op == kChunk || head_size_ + data_size_ <= file_.left());
  };
  if (!is_usable()) {
    do {
      file_.skip(1);
    } while (file_.left() > 0 && !is_usable());
    was_cut_ = file_.left() == 0;
    damaged(file_.offset() - offset_, was_cut_ ? kCut : "damaged records");
    record_.op = 0;
    return;
  }
  if (record_.op == kBagHeader) {
    index_offset_ = Cursor(field_of(record_.header, "index_pos")).read<std::uint64_t>();
  }
  if (record_.op == kChunk) {
    const std::string method(field_of(record_.header, "compression"));
    const auto size = Cursor(field_of(record_.header, "size")).read<std::uint32_t>();
    file_.skip(head_size_);
    if (method != "none") unpack(method, size);  // plain records are read where they lie
    return;
  }
  if (data_size_ > log::kLargestRecord)
    file_.refuse(offset_, "a record is over the limit of 512 MiB");
  const Bytes whole = file_.peek(head_size_ + data_size_);
  record_.header = whole.substr(4, head_size_ - 8);
  record_.data = whole.substr(head_size_);
  file_.skip(whole.size());
}

void BagRecords::unpack(const std::string& method, std::uint64_t size) {
  // The chunk that was open at a crash has no sizes yet.
  const std::uint64_t stored =
      data_size_ == 0 ? file_.left() : std::min<std::uint64_t>(data_size_, file_.left());
  if (stored > log::kLargestRecord) file_.refuse(offset_, "a chunk is over the limit of 512 MiB");
  const auto result =
      log::decompress(method, file_.peek(stored), size, chunk_, file_.path(), offset_);
  file_.skip(stored);
  was_cut_ = result == log::Unpacked::kCut && file_.left() == 0;
  if (result != log::Unpacked::kWhole) {
    if (!was_cut_) chunk_.clear();
    damaged(chunk_.empty() ? stored : std::max<std::uint64_t>(size, chunk_.size()) - chunk_.size(),
            was_cut_ ? "the bag is cut off inside a chunk" : "a damaged chunk");
  }
  in_chunk_ = Cursor(chunk_);
}

void BagRecords::damaged(std::uint64_t lost, const char* cause) {
  if (log_ != nullptr) log_->damaged(file_.path(), offset_, lost, cause);
}

}  // namespace tb::ros
