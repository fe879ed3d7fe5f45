#include "decoder.hpp"

namespace tb::ros {

Decoder::Subscription Decoder::subscribe(std::string_view topic, std::string_view type,
                                         std::optional<Encoding> encoding) {
  log::Tally* tally = &log_->topic(topic, type);
  if (!encoding) return {tally};
  const std::string name(topic);
  std::string plain(type);
  if (const std::size_t at = plain.find("/msg/"); at != std::string::npos) plain.erase(at, 4);
  Subscription it{tally, *encoding};
  if (plain == "tf2_msgs/TFMessage" || plain == "tf/tfMessage") {
    it.has_transforms = bag_->uses_transforms;
    return it;
  }
  if (plain.starts_with("px4_msgs/") && encoding == Encoding::kCdr) {
    it.px4 = px4_.subscribe(name, plain, *tally);
    return it;
  }
  Converter& converter = it.converter;
  if (plain == "sensor_msgs/Imu") converter = imus_.converter(name);
  if (!converter.convert) converter = sensor_converter(*log_, *bag_, name, plain);
  if (!converter.convert) converter = imaging_converter(*log_, name, plain);
  if (!converter.convert) converter = motion_.converter(name, plain);
  if (converter.stream == nullptr) return it;
  const log::Role& role = converter.stream->role;
  it.notes = &bag_->topics[name];
  it.notes->stream = converter.stream;
  it.notes->clock =
      &bag_->clocks.track(name, role.family == "imu", role.rank == log::Role::kOnRequest);
  return it;
}

bool Decoder::read(const Subscription& it, log::Bytes message, Time recorded_ns) {
  const Clocks::Arrival arrival{ordinal_++, recorded_ns};
  if (it.px4 != nullptr) return px4_.read(*it.px4, message, arrival);
  if (!it.converter.convert) {
    if (it.has_transforms && bag_->is_learning) bag_->transforms.read({message, it.encoding});
    it.tally->add(recorded_ns);
    return true;
  }
  Wire wire(message, it.encoding);
  Time time_ns = wire.header();
  if (it.notes != nullptr && wire.ok()) {
    time_ns = bag_->clocks.time_of(*it.notes->clock, time_ns, arrival);
    if (bag_->is_learning && it.notes->frame.empty()) it.notes->frame = frame_name(wire.frame());
  }
  it.tally->add(time_ns > 0 ? time_ns : recorded_ns);
  return it.converter.convert(wire, time_ns);
}

void Decoder::finish() {
  motion_.finish();
  if (log_->surveying) px4_.conclude();
  if (bag_->is_learning) bag_->conclude(*log_);
}

}  // namespace tb::ros
