#include "px4.hpp"

#include <fmt/format.h>

#include <tb/lines.hpp>

namespace tb::ros {
namespace {

constexpr std::size_t kCdrHeader = 4;
constexpr std::size_t kLongestDefinition = 1U << 20U;

/// `/px4_1/fmu/out/sensor_combined` is of the vehicle `/px4_1/`.
std::string vehicle_of(const std::string& topic) {
  const std::size_t at = topic.find("fmu/");
  return at == std::string::npos ? "" : topic.substr(0, at);
}

/// PX4's own name of a topic: `/fmu/out/vehicle_status_v1` and the older `/fmu/vehicle_status/out`
/// are `vehicle_status`.
std::string uorb_name(std::string topic) {
  if (topic.ends_with("/out") || topic.ends_with("/in")) topic.resize(topic.rfind('/'));
  topic.erase(0, topic.rfind('/') + 1);
  const std::size_t end = topic.find_last_not_of("0123456789") + 1;
  if (end < topic.size() && topic.substr(0, end).ends_with("_v")) topic.resize(end - 2);
  return topic;
}

std::string snake_case(const std::string& type) {
  std::string name;
  for (const unsigned char letter : type) {
    if (std::isupper(letter) != 0 && !name.empty()) name += '_';
    name += static_cast<char>(std::tolower(letter));
  }
  return name;
}

/// A writer may pad a message to a multiple of four bytes.
bool fits(std::size_t size, std::uint32_t defined) { return size >= defined && size - defined < 4; }

}  // namespace

void Px4::define(std::string_view type, std::string_view text) {
  if (type.starts_with("px4_msgs/") && text.size() < kLongestDefinition && !text.empty() &&
      texts_.size() < log::Contents::kMostTopics) {
    texts_.emplace(type.substr(type.rfind('/') + 1), text);
  }
}

Px4::Topic* Px4::subscribe(const std::string& topic, const std::string& type, log::Tally& tally) {
  return &topics_.try_emplace(topic, Topic{topic, type.substr(type.rfind('/') + 1), &tally})
              .first->second;
}

std::string Px4::given_definition(const std::string& type) const {
  if (bag_->definitions.empty()) return "";
  for (const char* folder : {".", "versioned", "msg", "msg/versioned"}) {
    const std::filesystem::path file = bag_->definitions / folder / (type + ".msg");
    std::error_code ignored;
    if (!is_regular_file(file, ignored) || file_size(file) > kLongestDefinition) continue;
    std::string text;
    LineReader lines(file);
    while (const auto line = lines.next()) (text += *line) += '\n';
    return text;
  }
  return "";
}

void Px4::lay_out(Topic& topic, std::size_t size) {
  topic.is_laid_out = true;
  const auto text_of = [this](const std::string& type) {
    return texts_.contains(type) ? texts_.at(type) : given_definition(type);
  };
  const std::string text = text_of(topic.type);
  std::optional<FixedType> type = fixed_type(text, text_of);
  for (FixedType& released : released_px4_types(text.empty() ? topic.type : "")) {
    if (fits(size, released.size)) type = std::move(released);
  }
  if (!type || (!texts_.contains(topic.type) && !fits(size, type->size))) {
    if (!mentions(topic.type, {"sensor", "odometry", "gnss", "gps", "localposition"})) return;
    return log_->caution(fmt::format(
        "{}: left out {}, since nothing defines its {} as it was recorded; set {}definitions to "
        "the folder of that px4_msgs",
        log_->path.string(), topic.name, topic.type, bag_->keys));
  }
  topic.size = type->size;
  topic.timestamp = type->layout["timestamp"];
  topic.timestamp_sample = type->layout["timestamp_sample"];
  ulog::Context& vehicle = vehicles_.try_emplace(vehicle_of(topic.name), *log_).first->second;
  const auto converter_as = [&](const std::string& name) {
    return ulog::converter({log_, &vehicle, name, 0, type->layout, topic.name});
  };
  topic.convert = converter_as(uorb_name(topic.name));
  // A topic that was renamed is known by its type, unless that serves several.
  if (!topic.convert && topic.type.starts_with("Sensor"))
    topic.convert = converter_as(snake_case(topic.type));
  if (topic.convert)
    topic.clock = &bag_->clocks.track(topic.name, topic.type == "SensorCombined", false);
}

bool Px4::read(Topic& topic, log::Bytes message, const Clocks::Arrival& arrival) {
  const bool is_plain = message.size() > kCdrHeader && message.starts_with(log::Bytes("\0\1", 2));
  if (is_plain && !topic.is_laid_out) lay_out(topic, message.size() - kCdrHeader);
  if (!topic.convert || !is_plain || message.size() - kCdrHeader < topic.size) {
    topic.tally->add(arrival.recorded_ns);
    return is_plain && !topic.convert;
  }
  record_ = message.substr(kCdrHeader, topic.size);
  const Time stamp_ns = std::max<Time>(log::stamp_of(topic.timestamp, record_.data()), 0);
  const Time time_ns = bag_->clocks.time_of(*topic.clock, stamp_ns, arrival);
  topic.tally->add(time_ns);
  if (time_ns <= 0) return true;
  if (const log::Field& sample = topic.timestamp_sample;
      time_ns != stamp_ns && sample.scalar == log::Scalar::kU64 && sample(record_.data()) > 0) {
    const std::uint64_t moved_us = log::load<std::uint64_t>(&record_[sample.offset]) +
                                   static_cast<std::uint64_t>((time_ns - stamp_ns) / 1000);
    std::memcpy(&record_[sample.offset], &moved_us, sizeof moved_us);
  }
  topic.convert(record_.data(), time_ns);
  return true;
}

void Px4::conclude() {
  for (auto& [name, vehicle] : vehicles_) vehicle.conclude();
  if (vehicles_.size() < 2) return;
  // One vehicle's IMU must not be fused with another's fixes.
  const std::string& first = vehicles_.begin()->first;
  for (log::Stream& stream : log_->streams) {
    if (topics_.contains(stream.role.topic) && vehicle_of(stream.role.topic) != first) {
      stream.role.rank = log::Role::kOnRequest;
    }
  }
  log_->caution(
      fmt::format("{}: holds {} PX4 vehicles; replaying '{}'. Choose another with {}topics",
                  log_->path.string(), vehicles_.size(), first, bag_->keys));
}

}  // namespace tb::ros
