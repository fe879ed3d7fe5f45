#include "../../common/log/source.hpp"
#include "readers.hpp"

namespace tb::dataflash {
namespace {

std::unique_ptr<log::Reader> open(log::Contents& contents) {
  if (is_binary(contents.path)) return open_binary(contents);
  if (is_text(contents.path)) return open_text(contents);
  throw BadInput(contents.path.string() +
                 ": this is no DataFlash log: it starts with no FMT record");
}

struct DataFlash final : log::Source {
  explicit DataFlash(Setup& setup)
      : log::Source(setup, setup.path("path", "The .bin or .log file"), open) {}

  static std::uint32_t recognise(const std::filesystem::path& file) {
    return is_binary(file) || is_text(file) ? TB_FORMAT_YES : TB_FORMAT_NO;
  }
};

}  // namespace
}  // namespace tb::dataflash

TB_PLUGIN(tb::dataflash::DataFlash, "dataflash", "Reads an ArduPilot DataFlash log, binary or text")
