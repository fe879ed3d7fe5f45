#include "../common/log/file.hpp"
#include "../common/log/source.hpp"
#include "../common/mavlink/decoder.hpp"

namespace tb::mavlink {
namespace {

using log::Bytes;

constexpr std::size_t kStamp = 8;

/// The big-endian microseconds that a ground station writes before each frame.
Time stamp_of(Bytes bytes) {
  constexpr std::uint64_t kYear2096Us = 4'000'000'000'000'000;
  if (bytes.size() < kStamp) return kNever;
  const std::uint64_t stamp_us = __builtin_bswap64(log::load<std::uint64_t>(bytes));
  return stamp_us < kYear2096Us ? static_cast<Time>(stamp_us) * 1000 : kNever;
}

bool are_close(Time a_ns, Time b_ns) {
  constexpr Time kHourNs = 3'600'000'000'000;
  return a_ns != kNever && b_ns != kNever && std::abs(a_ns - b_ns) < kHourNs;
}

/// The frame after the stamp that `bytes` start with. One that has no known checksum must lie
/// between two likely stamps.
std::optional<Frame> entry_at(Bytes bytes) {
  if (bytes.size() < kStamp) return {};
  const auto frame = parse(bytes.substr(kStamp));
  if (!frame || frame->definition != nullptr) return frame;
  const bool is_likely = stamp_of(bytes) > 0 &&
                         are_close(stamp_of(bytes), stamp_of(bytes.substr(kStamp + frame->size)));
  return is_likely ? frame : std::nullopt;
}

class Reader final : public log::Reader {
 public:
  Reader(log::Contents& contents, std::uint8_t system)
      : log_(&contents), file_(contents.path), decoder_(contents, system) {}

  bool next() override {
    const std::uint64_t start = file_.offset();
    std::optional<Frame> frame;
    while (file_.left() > 0 && !(frame = entry_at(file_.peek(kLongestFrame + (2 * kStamp))))) {
      file_.skip(1);
    }
    if (!frame && start == 0) file_.refuse(0, "it holds no MAVLink frame");
    if (file_.offset() > start) {
      log_->damaged(file_.path(), start, file_.offset() - start,
                    frame ? "no frame with a right checksum" : "the log ends with no whole frame");
    }
    if (!frame) {
      log_->note_date(to_seconds(received_ns_));  // the ground station's, if the vehicle gave none
      return false;
    }

    // After damage, the bytes before a frame may be no stamp.
    const Time stamp_ns = stamp_of(file_.peek(kStamp));
    const bool is_trusted = file_.offset() == start || are_close(stamp_ns, received_ns_);
    if (stamp_ns != kNever && is_trusted) received_ns_ = stamp_ns;
    log::Tally*& tally = tallies_[frame->id];
    if (tally == nullptr) {
      tally = &log_->topic(frame->definition != nullptr ? frame->definition->name
                                                        : "UNKNOWN_" + std::to_string(frame->id));
    }
    tally->add(decoder_.read(*frame, received_ns_));
    file_.skip(kStamp + frame->size);
    return true;
  }

 private:
  log::Contents* log_;
  log::File file_;
  Decoder decoder_;
  std::map<std::uint32_t, log::Tally*> tallies_;
  Time received_ns_ = 0;
};

log::Source::Open opener(Setup& setup) {
  const auto system = static_cast<std::uint8_t>(setup.integer(
      "system", 0, between(0, 255), "MAVLink id of the vehicle; 0 is the first that is heard"));
  return [system](log::Contents& contents) { return std::make_unique<Reader>(contents, system); };
}

struct Tlog final : log::Source {
  explicit Tlog(Setup& setup)
      : log::Source(setup, setup.path("path", "The .tlog file"), opener(setup)) {}

  /// There is no header, so look for two checked frames in a row, each after a stamp.
  static std::uint32_t recognise(const std::filesystem::path& file) {
    const std::string head = log::head_of(file, 1U << 14U);
    for (Bytes rest = head; !rest.empty(); rest.remove_prefix(1)) {
      const auto frame = entry_at(rest);
      if (!frame || frame->definition == nullptr || stamp_of(rest) == kNever) continue;
      const Bytes after = rest.substr(kStamp + frame->size);
      if (after.empty() || (entry_at(after) && are_close(stamp_of(rest), stamp_of(after)))) {
        return TB_FORMAT_YES;
      }
    }
    return TB_FORMAT_NO;
  }
};

}  // namespace
}  // namespace tb::mavlink

TB_PLUGIN(tb::mavlink::Tlog, "tlog", "Reads a ground station's MAVLink 1 or 2 telemetry log")
