#include "compression.hpp"

#include <fmt/format.h>

#include <array>
#include <functional>
#include <tb/setup.hpp>

#if TB_HAS_BZIP2
#include <bzlib.h>
#endif
#if TB_HAS_LZ4
#include <lz4frame.h>
#endif
#if TB_HAS_ZSTD
#include <zstd.h>
#endif

namespace tb::log {
namespace {

/// Takes some of `in`, fills some of `room` and shortens both. kCut means that there is more to do.
using Step = std::function<Unpacked(Bytes& in, std::span<char>& room)>;

Step stepper([[maybe_unused]] std::string_view method) {
#if TB_HAS_ZSTD
  if (method == "zstd") {
    return [state = std::shared_ptr<ZSTD_DCtx>(ZSTD_createDCtx(), ZSTD_freeDCtx)](
               Bytes& in, std::span<char>& room) {
      ZSTD_inBuffer from{in.data(), in.size(), 0};
      ZSTD_outBuffer to{room.data(), room.size(), 0};
      const std::size_t result = ZSTD_decompressStream(state.get(), &to, &from);
      in.remove_prefix(from.pos);
      room = room.subspan(to.pos);
      if (ZSTD_isError(result) != 0) return Unpacked::kDamaged;
      return result == 0 && in.empty() ? Unpacked::kWhole : Unpacked::kCut;
    };
  }
#endif
#if TB_HAS_LZ4
  if (method == "lz4") {
    LZ4F_dctx* made = nullptr;
    if (LZ4F_isError(LZ4F_createDecompressionContext(&made, LZ4F_VERSION)) != 0)
      throw std::bad_alloc();
    return [state = std::shared_ptr<LZ4F_dctx>(made, LZ4F_freeDecompressionContext)](
               Bytes& in, std::span<char>& room) {
      std::size_t taken = in.size();
      std::size_t given = room.size();
      const std::size_t result =
          LZ4F_decompress(state.get(), room.data(), &given, in.data(), &taken, nullptr);
      if (LZ4F_isError(result) != 0) return Unpacked::kDamaged;
      in.remove_prefix(taken);
      room = room.subspan(given);
      return result == 0 && in.empty() ? Unpacked::kWhole : Unpacked::kCut;
    };
  }
#endif
#if TB_HAS_BZIP2
  if (method == "bz2") {
    const std::shared_ptr<bz_stream> state(new bz_stream{}, [](bz_stream* stream) {
      BZ2_bzDecompressEnd(stream);
      delete stream;
    });
    if (BZ2_bzDecompressInit(state.get(), 0, 0) != BZ_OK) throw std::bad_alloc();
    return [state](Bytes& in, std::span<char>& room) {
      state->next_in = const_cast<char*>(in.data());
      state->avail_in = static_cast<unsigned>(in.size());
      state->next_out = room.data();
      state->avail_out = static_cast<unsigned>(room.size());
      const int result = BZ2_bzDecompress(state.get());
      in.remove_prefix(in.size() - state->avail_in);
      room = room.last(state->avail_out);
      if (result == BZ_OK) return Unpacked::kCut;
      return result == BZ_STREAM_END ? Unpacked::kWhole : Unpacked::kDamaged;
    };
  }
#endif
  return {};
}

constexpr auto kCrcTables = [] {
  std::array<std::array<std::uint32_t, 256>, 8> tables{};
  for (std::uint32_t i = 0; i < 256; ++i) {
    std::uint32_t crc = i;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0xEDB88320U);
      table[i] = crc;
    }
  }
  return tables;
}();

}  // namespace

Unpacked decompress(std::string_view method, Bytes packed, std::uint64_t size, std::string& out,
                    const std::filesystem::path& file, std::uint64_t offset) {
  const auto refuse = [&](const std::string& cause) {
    throw BadInput(fmt::format("{}: at byte {}: {}", file.string(), offset, cause));
  };
  const auto check = [&](std::uint64_t bytes) {
    if (bytes <= kLargestRecord) return;
    refuse(fmt::format("a chunk unpacks to more than the limit of {} MiB", kLargestRecord >> 20U));
  };
  check(size);
  const Step step = stepper(method);
  if (!step) refuse(fmt::format("this build cannot unpack '{}'", method.substr(0, 16)));

  constexpr std::size_t kFirstRoom = 8U << 20U;
  const std::size_t most = (size > 0 ? size : kLargestRecord) + 1;
  out.resize(std::min(most, size > 0 ? kFirstRoom : (4 * packed.size()) + 64));
  std::size_t filled = 0;
  Unpacked result = Unpacked::kCut;
  for (bool moved = true; moved && result == Unpacked::kCut && filled < most;) {
    if (filled == out.size()) out.resize(std::min(most, 2 * filled));
    std::span<char> room = std::span(out).subspan(filled);
    const std::size_t before = packed.size() + room.size();
    result = step(packed, room);
    moved = packed.size() + room.size() < before;
    filled = out.size() - room.size();
  }
  check(filled);
  if (filled == most) result = Unpacked::kDamaged;
  out.resize(result == Unpacked::kDamaged ? 0 : filled);
  return result;
}

std::uint32_t crc32(Bytes bytes) {
  std::uint32_t crc = ~0U;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    const std::uint64_t word = load<std::uint64_t>(bytes) ^ crc;
    crc = 0;
    for (std::size_t i = 0; i < 8; ++i) crc ^= kCrcTables[7 - i][(word >> (8 * i)) & 0xFFU];
  }
  for (const char byte : bytes) {
    crc = (crc >> 8U) ^ kCrcTables[0][(crc ^ static_cast<std::uint8_t>(byte)) & 0xFFU];
  }
  return ~crc;
}

}  // namespace tb::log
