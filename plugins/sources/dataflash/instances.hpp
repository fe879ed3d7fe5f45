#pragma once

#include <log/contents.hpp>
#include <log/layout.hpp>

namespace tb::dataflash {

/// Which sensor a record is from: by its name (`IMU2`) in old firmware, by a column in new.
class Instances {
 public:
  static constexpr std::size_t kMost = 8;

  Instances(log::Contents& contents, std::string name, const log::Layout& layout)
      : log_(&contents),
        name_(std::move(name)),
        column_(layout["I"] | layout["Instance"]),
        by_name_(name_.back() >= '2' && name_.back() <= '8' ? name_.back() - '1' : 0) {}

  [[nodiscard]] std::size_t of(const char* record) const {
    return column_ ? log::whole(column_(record)) % kMost : by_name_;
  }

  /// With `is_status`, it goes beside the samples of that instance.
  template <class M>
  log::Stream& stream(const char* family, std::size_t instance, bool is_status = false) {
    if (streams_[instance] == nullptr) {
      const auto order = static_cast<int>(instance);
      streams_[instance] = &log_->stream<M>(
          {family, name_, column_ ? order : 0, "", 0, order, std::to_string(order), is_status});
    }
    return *streams_[instance];
  }

 private:
  log::Contents* log_;
  std::string name_;
  log::Field column_;
  std::size_t by_name_;
  std::array<log::Stream*, kMost> streams_{};
};

}  // namespace tb::dataflash
