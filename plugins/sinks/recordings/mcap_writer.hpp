#pragma once

#include <tb/sink.hpp>

#include "../../common/mcap/format.hpp"

namespace tb::mcap {

/// Writes an MCAP file in checksummed chunks, with the indexes that viewers seek by.
class Writer {
 public:
  Writer(OutputFile file, bool compress);

  /// Returns its id.
  std::uint16_t add_channel(const Channel& channel);
  void add_message(std::uint16_t channel, Time logged_ns, Time published_ns, log::Bytes data);
  /// Of the messages since the last one. A full chunk is written without it.
  void write_chunk();
  void close();

 private:
  void write(log::Bytes bytes);
  [[nodiscard]] std::string statistics() const;

  OutputFile file_;
  bool compress_;
  std::uint64_t offset_ = 0;
  std::map<std::string, std::uint16_t> schema_ids_;
  std::string schemas_;
  std::string channels_;
  std::vector<std::uint64_t> counts_;  ///< By channel id, from 1.
  log::Tally all_;

  std::string chunk_;
  log::Tally in_chunk_;
  std::map<std::uint16_t, std::string> message_indexes_;
  std::string chunk_indexes_;
  std::uint32_t chunks_ = 0;
};

}  // namespace tb::mcap
