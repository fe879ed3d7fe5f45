#pragma once

#include "motion.hpp"

namespace tb::ros {

/// Makes samples of the standard ROS 1 and ROS 2 messages, whatever file they come from.
class Decoder {
 public:
  struct Subscription {
    log::Tally* tally = nullptr;
    Encoding encoding = Encoding::kRos1;
    Converter converter{};
  };

  explicit Decoder(log::Contents& contents) : log_(&contents), motion_(contents) {}

  /// With no `encoding` that we read, the topic is only counted.
  Subscription subscribe(std::string_view topic, std::string_view type,
                         std::optional<Encoding> encoding);
  /// Returns false if the message does not fit its type.
  bool read(const Subscription& subscription, log::Bytes message, Time recorded_ns);
  void finish() { motion_.finish(); }

 private:
  log::Contents* log_;
  Motion motion_;
};

inline constexpr const char* kMisfit = "a message that does not fit its type";

}  // namespace tb::ros
