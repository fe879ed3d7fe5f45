#include <bit>
#include <tb/lines.hpp>
#include <tb/setup.hpp>
#include <utility>

namespace tb {
namespace {

constexpr std::size_t kBlock = 1U << 16U;

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned more = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
  text += static_cast<char>((0xff80U >> more) | (code >> (6 * more)));
  for (unsigned i = more; i-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3fU));
}

bool is_utf8(std::string_view text) {
  int owed = 0;
  for (const unsigned char byte : text) {
    const int ones = std::countl_one(byte);
    if ((ones == 1) != (owed > 0) || ones > 4) return false;
    owed = ones > 1 ? ones - 1 : std::max(owed - 1, 0);
  }
  return owed == 0;
}

bool is_ascii(std::string_view text) {
  unsigned char all = 0;
  for (const unsigned char byte : text) all |= byte;
  return all < 0x80;
}

}  // namespace

LineReader::LineReader(std::filesystem::path path) : path_(std::move(path)) {
  std::error_code error;
  file_size_ = std::filesystem::file_size(path_, error);
  if (!error) file_.open(path_, std::ios::binary);
  if (!file_.is_open()) {
    if (!error) error.assign(errno, std::generic_category());
    throw BadInput(path_.string() + ": cannot be read: " + error.message());
  }
}

std::optional<std::string_view> LineReader::next() {
  if (after_return_ && (position_ < text_.size() || refill()) && text_[position_] == '\n') {
    ++position_;
  }
  std::size_t length = 0;
  do {
    const std::string_view rest = std::string_view(text_).substr(position_);
    // Two searches for one byte are far faster than one search for either.
    length = std::min(rest.find('\n'), rest.size());
    length = std::min(rest.substr(0, length).find('\r'), length);
    ended_ = length < rest.size();
    if (length > kLongestLine) {
      ++number_;
      throw BadInput(place() + ": the line is longer than the limit of 1 MiB");
    }
  } while (!ended_ && refill());
  if (!ended_ && length == 0) return {};

  const std::string_view line = std::string_view(text_).substr(position_, length);
  after_return_ = ended_ && text_[position_ + length] == '\r';
  position_ += length + (ended_ ? 1 : 0);
  ++number_;
  if (is_ascii(line) || is_utf8(line)) return line;
  recoded_.clear();
  for (const unsigned char byte : line) append_utf8(recoded_, byte);
  return recoded_;
}

std::string LineReader::place() const { return path_.string() + ":" + std::to_string(number_); }

double LineReader::progress() const {
  return static_cast<double>(bytes_read_) /
         static_cast<double>(std::max<std::uintmax_t>(file_size_, 1));
}

bool LineReader::refill() {
  block_.resize(kBlock);
  file_.read(block_.data(), kBlock);
  if (file_.bad()) throw BadInput(place() + ": the rest of the file cannot be read");
  std::string_view bytes(block_.data(), static_cast<std::size_t>(file_.gcount()));
  if (bytes.empty()) return false;
  bytes_read_ += bytes.size();
  text_.erase(0, std::exchange(position_, 0));
  const std::size_t before = text_.size();
  if (encoding_ == Encoding::kUnknown) detect_encoding(bytes);
  if (encoding_ == Encoding::kBytes) {
    text_ += bytes;
  } else {
    append_utf16(bytes);
  }
  return text_.size() > before;
}

void LineReader::detect_encoding(std::string_view& start) {
  const auto take = [&](std::string_view mark) {
    const bool found = start.starts_with(mark);
    if (found) start.remove_prefix(mark.size());
    return found;
  };
  // With no mark, UTF-16 shows in the zero beside each ASCII letter.
  const auto zeros_at = [&](std::size_t i) {
    return start.size() >= 4 && start[i] == 0 && start[i + 2] == 0 && start[1 - i] != 0;
  };
  if (take("\xff\xfe") || zeros_at(1)) {
    encoding_ = Encoding::kUtf16Little;
  } else if (take("\xfe\xff") || zeros_at(0)) {
    encoding_ = Encoding::kUtf16Big;
  } else {
    take("\xef\xbb\xbf");
    encoding_ = Encoding::kBytes;
  }
}

void LineReader::append_utf16(std::string_view bytes) {
  const std::size_t low = encoding_ == Encoding::kUtf16Little ? 0 : 1;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const char32_t unit = static_cast<unsigned char>(bytes[i + low]) +
                          (256U * static_cast<unsigned char>(bytes[i + 1 - low]));
    if ((unit & 0xfc00U) == 0xd800) {
      high_surrogate_ = unit;
    } else if ((unit & 0xfc00U) == 0xdc00) {
      append_utf8(text_, 0x10000 + ((high_surrogate_ & 0x3ffU) << 10U) + (unit & 0x3ffU));
    } else {
      append_utf8(text_, unit);
    }
  }
}

}  // namespace tb
