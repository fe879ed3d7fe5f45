#pragma once

#include <tb/imaging.hpp>
#include <tb/topic.hpp>

#include "support/rig.hpp"

// Small logs written from each format's specification, and a way to replay them.

namespace tb::test {

/// Numbers as little-endian bytes; texts as they are.
template <class... Values>
std::string pack(const Values&... values) {
  std::string bytes;
  const auto add = [&bytes]<class Value>(const Value& value) {
    if constexpr (std::is_convertible_v<Value, std::string_view>) {
      bytes += value;
    } else {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    }
  };
  (add(values), ...);
  return bytes;
}
inline std::string sized(const std::string& bytes) {
  return pack(static_cast<std::uint32_t>(bytes.size()), bytes);
}

std::string ulog_header();
std::string ulog_message(char kind, const std::string& body);
/// `definition` is `name:fields`.
std::string ulog_topic(std::uint16_t id, const std::string& definition, std::uint8_t instance = 0);
template <class... Values>
std::string ulog_data(std::uint16_t id, const Values&... values) {
  return ulog_message('D', pack(id, values...));
}
std::string ulog_parameter(const std::string& name, float value);
std::string ulog_parameter(const std::string& name, int value);

std::string dataflash_format(std::uint8_t id, std::uint8_t size, std::string name,
                             std::string letters, std::string columns);
template <class... Values>
std::string dataflash_record(std::uint8_t id, const Values&... values) {
  return pack("\xA3\x95", id, values...);
}

/// With the stamp that a ground station puts before it.
std::string tlog_entry(Time received_ns, int version, std::uint32_t id, std::uint8_t crc_extra,
                       std::string payload, std::uint8_t system = 1);
/// Of an ArduPilot, on the clock of `imu_log`.
std::string tlog_message(Time boot_ns, std::string_view name, const std::string& payload);
std::string tlog_parameter(Time boot_ns, std::string name, float value);
std::string tlog_heartbeat(Time boot_ns, std::uint8_t mav_type);

std::string ros1_header(Time stamp_ns, const std::string& frame = "base");
std::string ros1_imu(Time stamp_ns, const Triple& gyro = {0, 0, 0.25},
                     const Triple& accel = {0, 0, 9.8}, const std::string& frame = "base");
/// A 3D fix, `north_m` from 47 N 8 E.
std::string ros1_fix(Time stamp_ns, double north_m = 0, const std::string& frame = "base");
std::string bag_connection(std::uint32_t id, const std::string& topic, const std::string& type);
std::string bag_message(std::uint32_t id, Time recorded_ns, const std::string& message);
std::string bag_chunk(const std::string& method, std::size_t size, const std::string& stored);
/// Around some chunks.
std::string bag(const std::string& chunks);

/// A ROS 1 bag, whose messages stay in the order in which they are added.
class BagWriter {
 public:
  void add(const std::string& topic, const std::string& type, Time recorded_ns,
           const std::string& message);
  [[nodiscard]] std::string bytes() const { return bag(records_); }

 private:
  std::map<std::string, std::uint32_t> ids_;
  std::string records_;
};

std::string mcap_record(std::uint8_t op, const std::string& body);
std::string mcap_chunk(const std::string& method, std::uint64_t size, const std::string& stored);
/// Around some records.
std::string mcap_file(const std::string& records);

enum class Format : std::uint8_t { kUlog, kDataflash, kDataflashText, kTlog, kBag, kMcap };

/// A log of nothing but an IMU that turns at 0.25 rad/s to the left, level, sampled at `times_ns`.
std::string imu_log(Format format, const std::vector<Time>& times_ns);
/// At 100 Hz.
std::vector<Time> ticks(int count, Time first_ns = ms(10'000));

/// All that a source publishes.
class Replayed {
 public:
  /// `settings` are TOML lines for the source.
  explicit Replayed(const fs::path& path, const std::string& settings = "",
                    const std::string& instance = "log");

  template <class M>
  [[nodiscard]] std::vector<M> of(const std::string& channel) const {
    std::vector<M> messages;
    const auto [begin, end] = messages_.equal_range(channel);
    for (auto it = begin; it != end; ++it)
      std::memcpy(&messages.emplace_back(), it->second.data(), sizeof(M));
    return messages;
  }
  [[nodiscard]] std::size_t count(const std::string& channel) const {
    return messages_.count(channel);
  }

  Names channels;  ///< Sorted, without the topics and the facts.
  Names order;     ///< `channel arrival` of each message.
  std::map<std::string, std::uint64_t> topics;
  std::string warnings;
  std::string error;  ///< Why the input was refused, if it was.
  kernel::Outcome outcome;

 private:
  void keep(const Message& message);

  std::multimap<std::string, std::string> messages_;
  std::list<std::string> buffers_;
};

Replayed replay(const std::string& bytes, const std::string& settings = "");

}  // namespace tb::test
