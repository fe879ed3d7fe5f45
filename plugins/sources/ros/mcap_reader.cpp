#include "mcap_reader.hpp"

#include "../../common/log/compression.hpp"

namespace tb::mcap {
namespace {

class RosReader final : public log::Reader {
 public:
  RosReader(const std::filesystem::path& path, log::Contents& contents, ros::Decoder& decoder)
      : path_(path),
        log_(&contents),
        decoder_(&decoder),
        records_(path, [this](std::uint64_t offset, std::uint64_t lost, const char* cause) {
          log_->damaged(path_, offset, lost, cause);
        }) {}

  bool next() override {
    const Records::Record* record = records_.next();
    if (record == nullptr) return false;
    if (record->op != kMessage) {
      define(*record, false);
      return true;
    }
    log::Cursor in(record->body);
    MessageRecord message = MessageRecord::parse(in);
    if (!channels_.contains(message.channel) && !std::exchange(looked_ahead_, true)) define_all();
    const auto channel = channels_.find(message.channel);
    if (!in.ok() || channel == channels_.end()) {
      log_->damaged(path_, records_.offset(), record->body.size(), "a message of no known topic");
      return true;
    }
    if (channel->second.encoding == ros::Encoding::kCdr &&
        message.data.starts_with("\x28\xB5\x2F\xFD")) {
      log::decompress("zstd", message.data, 0, unpacked_, path_, records_.offset());
      message.data = unpacked_;
    }
    if (!decoder_->read(channel->second, message.data, message.logged_ns)) {
      log_->damaged(path_, records_.offset(), record->body.size(), ros::kMisfit);
    }
    return true;
  }

 private:
  void define(const Records::Record& record, bool may_lack_schema) {
    log::Cursor in(record.body);
    if (record.op == kSchema) {
      const Schema schema = Schema::parse(in);
      if (!in.ok() || schema.id == 0) return;
      schemas_.try_emplace(schema.id, schema.name.substr(0, 256));
      if (schema.encoding == "ros2msg") decoder_->define(schema.name, schema.data);
      return;
    }
    const ChannelRecord channel = ChannelRecord::parse(in);
    const auto schema = schemas_.find(channel.schema);
    if (!in.ok() || channels_.contains(channel.id) ||
        (channel.schema != 0 && schema == schemas_.end() && !may_lack_schema)) {
      return;
    }
    std::optional<ros::Encoding> encoding;
    if (channel.encoding == "cdr") encoding = ros::Encoding::kCdr;
    if (channel.encoding == "ros1") encoding = ros::Encoding::kRos1;
    channels_[channel.id] = decoder_->subscribe(
        channel.topic, schema == schemas_.end() ? "" : schema->second, encoding);
  }

  /// The summary repeats any definition that was lost with a damaged chunk.
  void define_all() {
    for (const Op op : {kSchema, kChannel}) {
      Records all(path_, [](auto... /*told already*/) {});
      while (const Records::Record* record = all.next()) {
        if (record->op == op) define(*record, true);
      }
    }
  }

  std::filesystem::path path_;
  log::Contents* log_;
  ros::Decoder* decoder_;
  Records records_;
  std::map<std::uint16_t, std::string> schemas_;
  std::map<std::uint16_t, ros::Decoder::Subscription> channels_;
  bool looked_ahead_ = false;
  std::string unpacked_;
};

}  // namespace

std::unique_ptr<log::Reader> open_ros(const std::filesystem::path& path, log::Contents& contents,
                                      ros::Decoder& decoder) {
  return std::make_unique<RosReader>(path, contents, decoder);
}

}  // namespace tb::mcap
