#include "decoder.hpp"

namespace tb::ros {

Decoder::Subscription Decoder::subscribe(std::string_view topic, std::string_view type,
                                         std::optional<Encoding> encoding) {
  log::Tally* tally = &log_->topic(topic, type);
  if (!encoding) return {tally};
  const std::string name(topic);
  std::string plain(type);
  if (const std::size_t at = plain.find("/msg/"); at != std::string::npos) plain.erase(at, 4);
  Converter converter = sensor_converter(*log_, name, plain);
  if (!converter.convert) converter = imaging_converter(*log_, name, plain);
  if (!converter.convert) converter = motion_.converter(name, plain);
  return {tally, *encoding, std::move(converter)};
}

bool Decoder::read(const Subscription& subscription, log::Bytes message, Time recorded_ns) {
  const auto& [stream, convert] = subscription.converter;
  if (!convert) {
    subscription.tally->add(recorded_ns);
    return true;
  }
  Wire wire(message, subscription.encoding);
  Time time_ns = wire.header();
  if (stream != nullptr && wire.ok()) time_ns = log_->common_time(*stream, time_ns, recorded_ns);
  subscription.tally->add(time_ns > 0 ? time_ns : recorded_ns);
  return convert(wire, time_ns);
}

}  // namespace tb::ros
