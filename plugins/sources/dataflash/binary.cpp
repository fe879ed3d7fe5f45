#include "../../common/log/file.hpp"
#include "readers.hpp"
#include "records.hpp"

namespace tb::dataflash {
namespace {

using log::byte_at;
using log::Bytes;
using log::Field;
using log::Scalar;

constexpr Bytes kSync = "\xA3\x95";
constexpr Bytes kFormatStart = "\xA3\x95\x80";
constexpr std::size_t kHeader = 3;
constexpr std::size_t kBlock = 4096;
constexpr std::size_t kFormatId = 0x80;
constexpr std::size_t kFormatSize = 89;

/// The shape that a letter in a format stands for; a count of 0 if it is unknown.
Field field_of(char code) {
  switch (code) {
    case 'b': return {Scalar::kI8};
    case 'B':
    case 'M': return {Scalar::kU8};
    case 'h': return {Scalar::kI16};
    case 'g': return {Scalar::kF16};
    case 'H': return {Scalar::kU16};
    case 'i': return {Scalar::kI32};
    case 'I': return {Scalar::kU32};
    case 'q': return {Scalar::kI64};
    case 'Q': return {Scalar::kU64};
    case 'f': return {Scalar::kF32};
    case 'd': return {Scalar::kF64};
    case 'c': return Field{Scalar::kI16} * 0.01;
    case 'C': return Field{Scalar::kU16} * 0.01;
    case 'e': return Field{Scalar::kI32} * 0.01;
    case 'E': return Field{Scalar::kU32} * 0.01;
    case 'L': return Field{Scalar::kI32} * 1e-7;
    case 'a': return {Scalar::kI16, 0, 32};
    case 'n': return {Scalar::kU8, 0, 4, 1, true};
    case 'N': return {Scalar::kU8, 0, 16, 1, true};
    case 'Z': return {Scalar::kU8, 0, 64, 1, true};
    default: return {Scalar::kNone, 0, 0};
  }
}

bool is_format(Bytes record) {
  if (record.size() < kFormatSize || !record.starts_with(kFormatStart)) return false;
  const Bytes name = log::until_zero(record.substr(5, 4));
  return byte_at(record, 4) >= kHeader && !name.empty() &&
         std::ranges::all_of(name, [](char c) { return c > ' ' && c <= '~'; });
}

log::Layout layout_of(Bytes format) {
  log::Layout layout;
  Bytes columns = log::until_zero(format.substr(25, 64));
  std::uint32_t offset = kHeader;
  for (const char code : log::until_zero(format.substr(9, 16))) {
    const Bytes column = columns.substr(0, columns.find(','));
    columns.remove_prefix(std::min(columns.size(), column.size() + 1));
    Field field = field_of(code);
    field.offset = offset;
    offset += field.count * size_of(field.scalar);
    if (!field || offset > byte_at(format, 4)) break;
    layout.fields.emplace(column, field);
  }
  return layout;
}

class BinaryReader final : public log::Reader {
 public:
  explicit BinaryReader(log::Contents& contents)
      : log_(&contents), file_(contents.path), records_(contents) {
    types_[kFormatId] = {kFormatSize, {&contents.topic("FMT")}, true};
  }

  bool next() override {
    if (file_.left() == 0) {
      records_.finish();
      return false;
    }
    const Bytes block = file_.peek(kBlock);
    std::size_t at = 0;
    while (at + kHeader <= block.size() && block[at] == kSync[0] && block[at + 1] == kSync[1]) {
      const Type& type = types_[byte_at(block, at + 2)];
      const std::size_t size = type.size;
      if (size == 0 || at + size > block.size()) break;
      records_.read(type.records, &block[at]);
      if (type.has_text) read_text(type, block.substr(at, size));
      at += size;
    }
    file_.skip(at);
    if (at == 0 && whole_record().empty()) skip_damage();
    return true;
  }

 private:
  struct Type {
    std::size_t size = 0;
    Records::Type records{};
    bool has_text = false;
    Field text{};
    Field value{};
    std::string format{};
  };

  void read_text(const Type& type, Bytes record) {
    if (&type == &types_[kFormatId]) return define(record);
    const Bytes text = log::until_zero(record.substr(type.text.offset, type.text.count));
    if (type.value) {
      records_.read_parameter(text, type.value(record.data()));
    } else {
      records_.read_message(text);
    }
  }

  /// Empty unless a record of a known type starts here and ends within the file.
  Bytes whole_record() {
    const Bytes header = file_.peek(kHeader);
    if (header.size() < kHeader || header[0] != kSync[0] || header[1] != kSync[1]) return {};
    const Type& type = types_[byte_at(header, 2)];
    if (type.size == 0 && !looked_ahead_) define_from_ahead();
    return type.size <= file_.left() ? file_.peek(type.size) : Bytes{};
  }

  void define(Bytes format) {
    Type& type = types_[byte_at(format, 3)];
    if (!is_format(format) || &type == &types_[kFormatId] || type.format == format) return;
    const std::string name(log::until_zero(format.substr(5, 4)));
    const log::Layout layout = layout_of(format);
    type = {
        byte_at(format, 4), records_.define(name, layout), name == "MSG" || name == "PARM", {}, {},
        std::string(format)};
    if (name == "MSG") type.text = layout["Message"];
    if (name == "PARM") {
      type.text = layout["Name"];
      type.value = layout["Value"];
    }
  }

  /// A record may come before its format.
  void define_from_ahead() {
    looked_ahead_ = true;
    log::File ahead(file_.path());
    for (ahead.seek(file_.offset()); ahead.find(kFormatStart); ahead.skip(1)) {
      const Bytes format = ahead.peek(kFormatSize);
      if (is_format(format) && types_[byte_at(format, 3)].size == 0) define(format);
    }
  }

  void skip_damage() {
    const std::uint64_t start = file_.offset();
    const bool starts_well = file_.peek(2) == kSync.substr(0, file_.left());
    // Two sync bytes also turn up by chance, so the record after must have them too.
    for (file_.skip(1); file_.find(kSync); file_.skip(1)) {
      const std::size_t size = whole_record().size();
      if (size > 0 && kSync.starts_with(file_.peek(size + 2).substr(size))) break;
    }
    log_->damaged(file_.path(), start, file_.offset() - start,
                  starts_well && file_.left() == 0 ? "the log is cut off inside a record"
                                                   : "damaged records");
  }

  log::Contents* log_;
  log::File file_;
  Records records_;
  std::array<Type, 256> types_{};
  bool looked_ahead_ = false;
};

}  // namespace

bool is_binary(const std::filesystem::path& path) {
  // A log that was read from a flash chip, or is damaged, may start with other bytes.
  const std::string head = log::head_of(path, 1U << 16U);
  for (std::size_t at = head.find(kFormatStart); at != Bytes::npos;
       at = head.find(kFormatStart, at + 1)) {
    const Bytes rest = Bytes(head).substr(at);
    if (is_format(rest) && (at == 0 || rest.substr(kFormatSize).starts_with(kSync))) return true;
  }
  return false;
}

std::unique_ptr<log::Reader> open_binary(log::Contents& contents) {
  return std::make_unique<BinaryReader>(contents);
}

}  // namespace tb::dataflash
