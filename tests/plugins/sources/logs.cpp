#include "logs.hpp"

#include <fmt/format.h>

#include <log/fact.hpp>
#include <mavlink/frame.hpp>

namespace tb::test {
namespace {

using std::int16_t, std::uint16_t, std::uint32_t, std::uint64_t, std::uint8_t;

constexpr std::string_view kMcapMagic = "\x89MCAP0\r\n";

std::string ros_time(Time time_ns) {
  return pack(static_cast<uint32_t>(time_ns / 1'000'000'000),
              static_cast<uint32_t>(time_ns % 1'000'000'000));
}

std::string bag_record(char op, const Names& fields, const std::string& data) {
  std::string header = sized(pack("op=", op));
  for (const std::string& field : fields) header += sized(field);
  return sized(header) + sized(data);
}

std::string start_of(Format format) {
  switch (format) {
    case Format::kUlog:
      return ulog_header() + ulog_topic(0,
                                        "sensor_combined:uint64_t timestamp;float[3] "
                                        "gyro_rad;float[3] accelerometer_m_s2;");
    case Format::kDataflash:
      return dataflash_format(9, 35, "IMU", "Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ");
    case Format::kDataflashText:
      return "FMT, 9, 35, IMU, Qffffff, TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n";
    case Format::kBag: return bag_connection(0, "/imu", "sensor_msgs/Imu");
    case Format::kMcap:
      return mcap_record(3,
                         pack(uint16_t{1}, sized("sensor_msgs/Imu"), sized("ros1msg"), sized(""))) +
             mcap_record(4,
                         pack(uint16_t{1}, uint16_t{1}, sized("/imu"), sized("ros1"), sized("")));
    default: return "";
  }
}

std::string imu_record(Format format, Time time_ns) {
  const std::string frd = pack(time_ns / 1000, 0.F, 0.F, -0.25F, 0.F, 0.F, -9.8F);
  switch (format) {
    case Format::kUlog: return ulog_data(0, frd);
    case Format::kDataflash: return dataflash_record(9, frd);
    case Format::kDataflashText:
      return fmt::format("IMU, {}, 0, 0, -0.25, 0, 0, -9.8\n", time_ns / 1000);
    case Format::kTlog:
      return tlog_entry(ms(1'600'000'000'000) + time_ns, 2, 27, 144,
                        pack(time_ns / 1000, std::array<int16_t, 9>{0, 0, -1000, 0, 0, -250}));
    case Format::kBag: return bag_message(0, time_ns, ros1_imu(time_ns));
    default: return mcap_record(5, pack(uint16_t{1}, 0U, time_ns, time_ns, ros1_imu(time_ns)));
  }
}

}  // namespace

std::string ulog_header() { return pack("ULog\x01\x12\x35\x01", uint64_t{0}); }

std::string ulog_message(char kind, const std::string& body) {
  return pack(static_cast<uint16_t>(body.size()), kind, body);
}

std::string ulog_topic(uint16_t id, const std::string& definition, uint8_t instance) {
  return ulog_message('F', definition) +
         ulog_message('A', pack(instance, id, definition.substr(0, definition.find(':'))));
}

std::string ulog_parameter(const std::string& name, float value) {
  return ulog_message('P', pack(static_cast<uint8_t>(name.size() + 6), "float ", name, value));
}

std::string ulog_parameter(const std::string& name, int value) {
  return ulog_message('P', pack(static_cast<uint8_t>(name.size() + 8), "int32_t ", name, value));
}

std::string dataflash_format(uint8_t id, uint8_t size, std::string name, std::string letters,
                             std::string columns) {
  name.resize(4);
  letters.resize(16);
  columns.resize(64);
  return dataflash_record(0x80, id, size, name, letters, columns);
}

std::string tlog_entry(Time received_ns, int version, uint32_t id, uint8_t crc_extra,
                       std::string payload, uint8_t system) {
  while (version == 2 && payload.size() > 1 && payload.back() == '\0') payload.pop_back();
  const auto size = static_cast<uint8_t>(payload.size());
  const std::string body =
      version == 1 ? pack(size, '\0', system, '\1', static_cast<uint8_t>(id), payload)
                   : pack(size, '\0', '\0', '\0', system, '\1', pack(id).substr(0, 3), payload);
  uint32_t crc = 0xFFFF;
  for (const char byte : pack(body, crc_extra)) {
    crc ^= static_cast<uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) != 0 ? 0x8408 : 0);
  }
  return pack(__builtin_bswap64(received_ns / 1000), version == 1 ? '\xFE' : '\xFD', body,
              static_cast<uint16_t>(crc));
}

std::string tlog_message(Time boot_ns, std::string_view name, const std::string& payload) {
  const mavlink::Definition& message = *mavlink::definition_named(name);
  return tlog_entry(ms(1'600'000'000'000) + boot_ns, 2, message.id, message.crc_extra, payload);
}

std::string tlog_parameter(Time boot_ns, std::string name, float value) {
  name.resize(16);
  return tlog_message(boot_ns, "PARAM_VALUE", pack(value, 0, name, uint8_t{9}));
}

std::string tlog_heartbeat(Time boot_ns, uint8_t mav_type) {
  return tlog_message(boot_ns, "HEARTBEAT", pack(0, mav_type, uint8_t{3}));
}

std::string ros1_header(Time stamp_ns, const std::string& frame) {
  return pack(0U, ros_time(stamp_ns), sized(frame));
}

std::string ros1_imu(Time stamp_ns, const Triple& gyro, const Triple& accel,
                     const std::string& frame) {
  const std::array<double, 9> covariance{};
  return pack(ros1_header(stamp_ns, frame), Xyzw{0, 0, 0, 1}, covariance, gyro, covariance, accel,
              covariance);
}

std::string ros1_fix(Time stamp_ns, double north_m, const std::string& frame) {
  return pack(ros1_header(stamp_ns, frame), '\0', uint16_t{1}, 47 + (north_m / 111'171), 8., 500.,
              std::array<double, 9>{}, '\0');
}

void BagWriter::add(const std::string& topic, const std::string& type, Time recorded_ns,
                    const std::string& message) {
  const auto [id, is_new] = ids_.try_emplace(topic, static_cast<uint32_t>(ids_.size()));
  if (is_new) records_ += bag_connection(id->second, topic, type);
  records_ += bag_message(id->second, recorded_ns, message);
}

std::string bag_connection(uint32_t id, const std::string& topic, const std::string& type) {
  return bag_record(7, {pack("conn=", id), "topic=" + topic}, sized("type=" + type));
}

std::string bag_message(uint32_t id, Time recorded_ns, const std::string& message) {
  return bag_record(2, {pack("conn=", id), "time=" + ros_time(recorded_ns)}, message);
}

std::string bag_chunk(const std::string& method, std::size_t size, const std::string& stored) {
  return bag_record(5, {"compression=" + method, pack("size=", static_cast<uint32_t>(size))},
                    stored);
}

std::string bag(const std::string& chunks) {
  return "#ROSBAG V2.0\n" + bag_record(3, {pack("index_pos=", uint64_t{chunks.size() + 51})}, "") +
         chunks;
}

std::string mcap_record(uint8_t op, const std::string& body) {
  return pack(op, uint64_t{body.size()}, body);
}

std::string mcap_chunk(const std::string& method, uint64_t size, const std::string& stored) {
  return mcap_record(
      6, pack(Time{0}, Time{0}, size, 0U, sized(method), uint64_t{stored.size()}, stored));
}

std::string mcap_file(const std::string& records) {
  return pack(kMcapMagic, mcap_record(1, sized("") + sized("")), records, mcap_record(15, pack(0U)),
              mcap_record(2, std::string(20, '\0')), kMcapMagic);
}

std::string imu_log(Format format, const std::vector<Time>& times_ns) {
  std::string records = start_of(format);
  for (const Time time_ns : times_ns) records += imu_record(format, time_ns);
  if (format == Format::kBag) return bag(bag_chunk("none", records.size(), records));
  return format == Format::kMcap ? mcap_file(records) : records;
}

std::vector<Time> ticks(int count, Time first_ns) {
  std::vector<Time> times_ns(count);
  for (int i = 0; i < count; ++i) times_ns[i] = first_ns + ms(10 * i);
  return times_ns;
}

/// For the fuzzer, if it asks.
static void keep_as_seed(const fs::path& path) {
  const char* folder = std::getenv("TB_KEEP_LOGS");
  if (folder == nullptr || !fs::is_regular_file(path) || fs::file_size(path) > 100'000) return;
  const std::string name = std::to_string(std::hash<std::string>()(read_file(path)));
  fs::copy_file(path, fs::path(folder) / name, fs::copy_options::skip_existing);
}

Replayed::Replayed(const fs::path& path, const std::string& settings, const std::string& instance) {
  keep_as_seed(path);
  Rig rig(fmt::format("[source.{}]\npath = '{}'\n{}", instance, path.string(), settings));
  rig.improvise("sink", "all", [this](Setup& setup) {
    setup.subscribe({.key = nullptr, .flags = TB_READ_OPTIONAL}, nullptr,
                    {.receive = [this](const Message& message) { keep(message); },
                     .connect =
                         [this](const Channel& it) {
                           if (!carries<Topic>(it) && !carries<log::Fact>(it))
                             channels.emplace_back(it.name);
                         }});
  });
  try {
    outcome = rig.run();
    error = outcome.failure;
  } catch (const kernel::Mistakes& mistakes) {
    error = mistakes.what();
  }
  warnings = join(outcome.warnings, "\n");
  std::ranges::sort(channels);
}

Replayed replay(const std::string& bytes, const std::string& settings) {
  const Scratch scratch;
  return Replayed(scratch.write("log", bytes), settings);
}

void Replayed::keep(const Message& message) {
  const Channel& channel = *message.channel;
  if (carries<Topic>(channel)) {
    topics[std::string(payload<Topic>(message).name.view())] = payload<Topic>(message).count;
    return;
  }
  std::string bytes(static_cast<const char*>(message.data), channel.type->size);
  for (const tb_field& field : std::span(channel.type->fields, channel.type->field_count)) {
    if (field.scalar != TB_FIELD_BUFFER) continue;
    // A copy, since the plugin that would free the original is unloaded with the rig.
    auto& buffer = reinterpret_cast<tb_buffer&>(bytes[field.offset]);
    const std::string& copy =
        buffers_.emplace_back(static_cast<const char*>(buffer.data), buffer.size);
    buffer = {copy.data(), copy.size(), nullptr, nullptr, nullptr};
  }
  messages_.emplace(channel.name, bytes);
  order.push_back(fmt::format("{} {}", channel.name, message.arrival_ns));
}

}  // namespace tb::test
