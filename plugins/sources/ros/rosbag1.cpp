#include "bag_records.hpp"
#include "bag_source.hpp"
#include "decoder.hpp"

namespace tb::ros {
namespace {

class Reader final : public log::Reader {
 public:
  Reader(log::Contents& contents, Bag& bag)
      : log_(&contents), records_(contents.path, &contents), decoder_(contents, bag) {}

  bool next() override {
    const BagRecords::Record* record = records_.next();
    if (record == nullptr) {
      decoder_.finish();
      return false;
    }
    if (record->op == BagRecords::kConnection) {
      connect(*record);
      return true;
    }
    auto found = connections_.find(record->connection);
    if (found == connections_.end() && !std::exchange(looked_ahead_, true)) {
      connect_all();
      found = connections_.find(record->connection);
    }
    if (found == connections_.end()) {
      log_->damaged(log_->path, records_.offset(), record->data.size(),
                    "a message of no known topic");
    } else if (!decoder_.read(found->second, record->data, record->recorded_ns)) {
      log_->damaged(log_->path, records_.offset(), record->data.size(), kMisfit);
    }
    return true;
  }

 private:
  void connect(const BagRecords::Record& record) {
    if (connections_.contains(record.connection)) return;
    if (connections_.size() == log::Contents::kMostTopics) {
      throw BadInput(log_->path.string() + ": has more connections than the limit of 65536");
    }
    connections_[record.connection] = decoder_.subscribe(
        field_of(record.header, "topic"), field_of(record.data, "type"), Encoding::kRos1);
  }

  /// The index repeats any connection that was lost with a damaged chunk.
  void connect_all() {
    BagRecords all(log_->path, nullptr);
    while (const BagRecords::Record* record = all.next()) {
      if (record->op == BagRecords::kConnection) connect(*record);
    }
  }

  log::Contents* log_;
  BagRecords records_;
  Decoder decoder_;
  std::map<std::uint32_t, Decoder::Subscription> connections_;
  bool looked_ahead_ = false;
};

struct Rosbag1 final : BagSource<Reader> {
  explicit Rosbag1(Setup& setup) : BagSource(setup, setup.path("path", "The .bag file")) {}

  static std::uint32_t recognise(const std::filesystem::path& file) {
    return log::head_of(file, 9) == kBagMagic.substr(0, 9) ? TB_FORMAT_YES : TB_FORMAT_NO;
  }
};

}  // namespace
}  // namespace tb::ros

TB_PLUGIN(tb::ros::Rosbag1, "rosbag1", "Reads a ROS 1 bag: plain, bz2 or lz4")
