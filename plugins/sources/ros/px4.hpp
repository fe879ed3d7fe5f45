#pragma once

#include "../ulog/topics.hpp"
#include "bag.hpp"
#include "definitions.hpp"

namespace tb::ros {

/// Messages of `px4_msgs`, which PX4's DDS bridge makes of the topics that a ULog holds. They are
/// laid out by the bag's own definitions, and then read as a ULog's are.
class Px4 {
 public:
  struct Topic {
    std::string name;
    std::string type;  ///< As in `SensorGps`.
    log::Tally* tally = nullptr;
    Clocks::Track* clock = nullptr;
    bool is_laid_out = false;
    std::uint32_t size = 0;
    log::Field timestamp{};
    log::Field timestamp_sample{};
    ulog::Convert convert{};
  };

  Px4(log::Contents& contents, Bag& bag) : log_(&contents), bag_(&bag) {}

  void define(std::string_view type, std::string_view text);
  Topic* subscribe(const std::string& topic, const std::string& type, log::Tally& tally);
  /// Returns false if the message does not fit its type.
  bool read(Topic& topic, log::Bytes message, const Clocks::Arrival& arrival);
  /// At the end of a survey.
  void conclude();

 private:
  [[nodiscard]] std::string given_definition(const std::string& type) const;
  /// At its first message, whose size may be all that tells its release.
  void lay_out(Topic& topic, std::size_t size);

  log::Contents* log_;
  Bag* bag_;
  std::map<std::string, std::string> texts_;  ///< By type.
  std::map<std::string, Topic> topics_;
  std::map<std::string, ulog::Context> vehicles_;  ///< By namespace.
  std::string record_;
};

}  // namespace tb::ros
