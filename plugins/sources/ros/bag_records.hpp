#pragma once

#include "../../common/log/contents.hpp"
#include "../../common/log/file.hpp"

namespace tb::ros {

inline constexpr log::Bytes kBagMagic = "#ROSBAG V2.0\n";

/// The value of `name` in a list of `name=value` fields; empty if it is not there.
log::Bytes field_of(log::Bytes fields, std::string_view name);

/// The records of a ROS 1 bag in file order, with those in chunks in their place. It does not use
/// the index, which a crash leaves unwritten.
class BagRecords {
 public:
  enum Op : std::uint8_t { kMessage = 2, kBagHeader = 3, kChunk = 5, kConnection = 7 };

  struct Record {
    std::uint8_t op = 0;
    std::uint32_t connection = 0;
    Time recorded_ns = 0;
    log::Bytes header{};
    log::Bytes data{};
  };

  /// Damage is told to `contents`, if it is given.
  BagRecords(const std::filesystem::path& path, log::Contents* contents);

  /// A message or a connection, valid until the next call; null at the end.
  const Record* next();
  /// Of the latest record, or of its chunk if that is compressed.
  [[nodiscard]] std::uint64_t offset() const { return offset_; }

 private:
  bool parse_header(log::Bytes header);
  bool next_in_chunk();
  bool peek_header();
  void read_from_file();
  void unpack(const std::string& method, std::uint64_t size);
  void damaged(std::uint64_t lost, const char* cause);

  log::Contents* log_;
  log::File file_;
  Record record_;
  std::uint64_t offset_ = 0;
  std::size_t head_size_ = 0;  ///< Of the record in the file, up to its data.
  std::uint32_t data_size_ = 0;
  std::uint64_t index_offset_ = 0;
  bool was_cut_ = false;
  std::string chunk_;
  log::Cursor in_chunk_{{}};
};

}  // namespace tb::ros
