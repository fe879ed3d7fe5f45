#include <fmt/format.h>

#include "../../common/log/file.hpp"
#include "../../common/log/source.hpp"
#include "../../common/log/tap.hpp"
#include "formats.hpp"
#include "topics.hpp"

namespace tb::ulog {
namespace {

using log::byte_at;
using log::Bytes;
using log::load;

constexpr Bytes kMagic("ULog\x01\x12\x35", 7);
constexpr std::size_t kBlock = 4096;
constexpr std::size_t kFileHeader = 16;
constexpr std::size_t kHeader = 3;  // size and kind

bool is_printable(Bytes text) {
  return !text.empty() && std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; });
}

/// Whether the body starts with a length and a `type name` of that length.
bool is_keyed(Bytes body) {
  if (body.empty() || byte_at(body, 0) >= body.size()) return false;
  const Bytes key = body.substr(1, byte_at(body, 0));
  return is_printable(key) && key.find(' ') != Bytes::npos;
}

class Reader final : public log::Reader {
 public:
  explicit Reader(log::Contents& contents)
      : log_(&contents), file_(contents.path), context_(contents) {
    const Bytes header = file_.peek(kFileHeader);
    if (!header.starts_with(kMagic)) file_.refuse(0, "this is no ULog file");
    if (header.size() < kFileHeader) file_.refuse(header.size(), "it ends inside its header");
    file_.skip(kFileHeader);
  }

  bool next() override {
    if (file_.offset() >= section_end_) return next_section();
    if (read_run_of_data()) return true;
    const Bytes message = whole_message(0);
    if (message.empty() || !is_sound(message)) {
      if (!skip_unknown()) skip_damage();
      return true;
    }
    if (message[2] == 'D') {
      read_data(message.substr(kHeader));
    } else {
      read_other(message[2], message.substr(kHeader));
    }
    file_.skip(message.size());
    return true;
  }

 private:
  struct Subscription {
    log::Tally* tally = nullptr;
    std::uint32_t least = 0;
    std::uint32_t most = 65'535;
    log::Field timestamp{};
    Convert convert{};
  };

  /// Data appended after a crash starts at a stated offset, even in the middle of a message.
  bool next_section() {
    if (section_end_ == file_.size()) {
      if (dropouts_ > 0) {
        log_->caution(fmt::format("{}: the logger dropped data {} time(s), for {} ms in all",
                                  file_.path().string(), dropouts_, dropped_ms_));
      }
      if (log_->surveying) context_.conclude();
      return false;
    }
    file_.seek(section_end_);
    find_section_end();
    return true;
  }

  void find_section_end() {
    section_end_ = file_.size();
    for (const std::uint64_t offset : appended_) {
      if (offset > file_.offset()) section_end_ = std::min(section_end_, offset);
    }
  }

  /// The message that starts `ahead` bytes on; empty if it runs past the section's end.
  Bytes whole_message(std::size_t ahead) {
    const std::uint64_t room = section_end_ - file_.offset();
    if (room < ahead + kHeader) return {};
    const std::size_t size = kHeader + load<std::uint16_t>(&file_.peek(ahead + kHeader)[ahead]);
    return room < ahead + size ? Bytes{} : file_.peek(ahead + size).substr(ahead);
  }

  /// Nearly all of a log is data, so it gets a tight loop. Returns whether there was any.
  bool read_run_of_data() {
    const Bytes block = file_.peek(std::min<std::uint64_t>(kBlock, section_end_ - file_.offset()));
    std::size_t at = 0;
    while (at + kHeader <= block.size() && block[at + 2] == 'D') {
      const std::size_t size = load<std::uint16_t>(&block[at]);
      if (size < 2 || at + kHeader + size > block.size()) break;
      const Bytes body(&block[at + kHeader], size);
      if (!is_sound_data(body)) break;
      read_data(body);
      at += kHeader + size;
    }
    file_.skip(at);
    return at > 0;
  }

  [[nodiscard]] bool is_sound_data(Bytes body) const {
    const auto id = load<std::uint16_t>(body);
    if (id >= subscriptions_.size() || subscriptions_[id].tally == nullptr) return false;
    const std::size_t size = body.size() - 2;
    return size >= subscriptions_[id].least && size <= subscriptions_[id].most;
  }

  /// There is no checksum, so damage shows only as a message that breaks its kind's rules.
  [[nodiscard]] bool is_sound(Bytes message) const {
    const Bytes body = message.substr(kHeader);
    if (body.size() < 2) return false;
    switch (message[2]) {
      case 'D': return is_sound_data(body);
      case 'B': return file_.offset() == kFileHeader && body.size() >= 40;
      case 'F': return is_printable(body) && body.find(':') != Bytes::npos;
      case 'A': return body.size() > 3 && is_printable(body.substr(3));
      case 'I':
      case 'P': return is_keyed(body);
      case 'M':
      case 'Q': return is_keyed(body.substr(1));
      case 'L':
      case 'C': return body.size() >= 9 && body.size() < 4096 && byte_at(body, 0) <= '7';
      case 'O':
      case 'R': return body.size() == 2;
      case 'S': return body.size() == 8;
      default: return false;
    }
  }

  bool is_followed_soundly(std::size_t size) {
    if (file_.offset() + size == section_end_) return true;
    const Bytes following = whole_message(size);
    return !following.empty() && is_sound(following);
  }

  /// Kinds that a later version adds are to be passed over. They are told from damage by what
  /// follows them. Returns whether there were any.
  bool skip_unknown() {
    constexpr int kLongestRun = 64;
    std::size_t size = 0;
    for (int count = 0; count < kLongestRun; ++count) {
      const Bytes message = whole_message(size);
      if (message.empty() || std::isalpha(byte_at(message, 2)) == 0 ||
          Bytes("ABCDFILMOPQRS").find(message[2]) != Bytes::npos) {
        break;
      }
      size += message.size();
    }
    if (size == 0 || !is_followed_soundly(size)) return false;
    file_.skip(size);
    return true;
  }

  void skip_damage() {
    const std::uint64_t start = file_.offset();
    Bytes message = whole_message(0);
    const bool is_cut = message.empty();
    do {
      file_.skip(1);
      message = whole_message(0);
    } while (file_.offset() < section_end_ &&
             (message.empty() || !is_sound(message) || !is_followed_soundly(message.size())));
    log_->damaged(file_.path(), start, file_.offset() - start,
                  is_cut && file_.offset() == section_end_ ? "the log is cut off inside a message"
                                                           : "damaged messages");
  }

  void read_data(Bytes body) {
    const Subscription& subscription = subscriptions_[load<std::uint16_t>(body)];
    if (!log_->surveying && !subscription.convert) return;
    const char* record = body.data() + 2;
    const Time time_ns = log::stamp_of(subscription.timestamp, record);
    subscription.tally->add(time_ns);
    if (subscription.convert && time_ns > 0) subscription.convert(record, time_ns);
  }

  void read_other(char kind, Bytes body) {
    if (kind == 'F') formats_.define(body);
    if (kind == 'A') subscribe(body);
    if (kind == 'B') read_flags(body);
    if (kind == 'O') {
      ++dropouts_;
      dropped_ms_ += load<std::uint16_t>(body);
    }
    if (kind == 'P') read_parameter(body);
  }

  void read_parameter(Bytes body) {
    const Bytes key = body.substr(1, byte_at(body, 0));
    const Bytes name = key.substr(key.find(' ') + 1);
    log::Cursor bytes(body.substr(1 + key.size()));
    const double value = key.starts_with("float ") ? static_cast<double>(bytes.read<float>())
                                                   : bytes.read<std::int32_t>();
    if (!bytes.ok()) return;
    if (name.starts_with("CAL_") || name.starts_with("SENS_BOARD_")) {
      context_.parameters.set(name, value);
    }
    log_->note_parameter(name, value);
  }

  void read_flags(Bytes body) {
    constexpr std::uint64_t kDataAppended = 1;
    const auto incompatible = load<std::uint64_t>(&body[8]);
    if ((incompatible & ~kDataAppended) != 0) {
      file_.refuse(file_.offset(), "it uses a feature of a later ULog version");
    }
    if (incompatible == kDataAppended) appended_ = load<decltype(appended_)>(&body[16]);
    find_section_end();
  }

  void subscribe(Bytes body) {
    const auto id = load<std::uint16_t>(&body[1]);
    const std::string name(body.substr(3));
    if (id >= subscriptions_.size()) subscriptions_.resize(id + 1U);
    Subscription& subscription = subscriptions_[id] = {&log_->topic(name, name)};
    const Format* format = nullptr;
    try {
      format = formats_.find(name);
    } catch (const std::length_error& error) {
      file_.refuse(file_.offset(), fmt::format("topic {}: {}", name, error.what()));
    }
    if (format == nullptr) {
      return log_->caution(fmt::format("{}: at byte {}: topic {} has no whole definition",
                                       file_.path().string(), file_.offset(), name));
    }
    subscription.least = format->logged_size;
    subscription.most = format->size;
    subscription.timestamp = format->layout["timestamp"];
    const int instance = byte_at(body, 0);
    std::optional<log::Layout> flat;
    if (is_nested(name) || log_->asks_for(name))
      flat = formats_.flattened(name, 2 * log::RecordType::kMostNumbers);
    subscription.convert =
        converter({log_, &context_, name, instance, flat ? *flat : format->layout});
    if (!log_->asks_for(name)) return;
    log::Tap tap(*log_, name, *flat);
    subscription.convert = [tap, instance, usual = std::move(subscription.convert)](
                               const char* record, Time time_ns) mutable {
      if (usual) usual(record, time_ns);
      tap.emit(record, time_ns, instance);
    };
  }

  log::Contents* log_;
  log::File file_;
  std::uint64_t section_end_ = file_.size();
  std::array<std::uint64_t, 3> appended_{};
  Formats formats_;
  std::vector<Subscription> subscriptions_;
  Context context_;
  std::uint64_t dropouts_ = 0;
  std::uint64_t dropped_ms_ = 0;
};

struct Ulog final : log::Source {
  explicit Ulog(Setup& setup)
      : log::Source(setup, setup.path("path", "The .ulg file"), with<Reader>) {}

  static std::uint32_t recognise(const std::filesystem::path& file) {
    return log::head_of(file, kMagic.size()) == kMagic ? TB_FORMAT_YES : TB_FORMAT_NO;
  }
};

}  // namespace
}  // namespace tb::ulog

TB_PLUGIN(tb::ulog::Ulog, "ulog", "Reads a PX4 ULog")
