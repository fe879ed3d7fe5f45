#pragma once

#include "imus.hpp"
#include "motion.hpp"
#include "px4.hpp"

namespace tb::ros {

/// Makes samples of the standard ROS 1 and ROS 2 messages and of PX4's, whatever file they come
/// from. There is one for each pass.
class Decoder {
 public:
  struct Subscription {
    log::Tally* tally = nullptr;
    Encoding encoding = Encoding::kRos1;
    Converter converter{};
    Notes* notes = nullptr;
    Px4::Topic* px4 = nullptr;
    bool has_transforms = false;
  };

  Decoder(log::Contents& contents, Bag& bag)
      : log_(&contents),
        bag_(&bag),
        imus_(contents, bag),
        motion_(contents, bag),
        px4_(contents, bag) {}

  /// The text of a ROS 2 type, before any topic of it is subscribed to.
  void define(std::string_view type, std::string_view text) { px4_.define(type, text); }
  /// With no `encoding` that we read, the topic is only counted.
  Subscription subscribe(std::string_view topic, std::string_view type,
                         std::optional<Encoding> encoding);
  /// Returns false if the message does not fit its type.
  bool read(const Subscription& it, log::Bytes message, Time recorded_ns);
  void finish();

 private:
  log::Contents* log_;
  Bag* bag_;
  Imus imus_;
  Motion motion_;
  Px4 px4_;
  std::uint64_t ordinal_ = 0;
};

inline constexpr const char* kMisfit = "a message that does not fit its type";

}  // namespace tb::ros
