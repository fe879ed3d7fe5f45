#pragma once

#include <optional>
#include <tb/samples.hpp>

#include "../../common/log/announcer.hpp"
#include "estimates.hpp"
#include "instances.hpp"

namespace tb::dataflash {

/// Makes samples of ArduPilot's records, whether they were binary or text.
class Records {
 public:
  using Convert = dataflash::Convert;

  struct Type {
    log::Tally* tally = nullptr;
    log::Field time_us{};
    Convert convert{};
  };

  explicit Records(log::Contents& contents) : log_(&contents), announcer_(contents) {}

  Type define(const std::string& name, const log::Layout& layout);

  /// The oldest firmware stamps only some records; the rest take the latest stamp.
  void read(const Type& type, const char* record) {
    if (!log_->surveying && !type.convert && stamps_all_) return;
    const Time time_ns = log::stamp_of(type.time_us, record);
    type.tally->add(time_ns);
    if (time_ns != kNever) now_ns_ = time_ns;
    if (type.convert && now_ns_ != kNever) type.convert(record, now_ns_);
  }
  void read_message(std::string_view text);
  void read_parameter(std::string_view name, double value);
  void finish();

 private:
  /// A solution that waits for the GPA record with its accuracy.
  struct Waiting {
    log::Stream* stream = nullptr;
    Gnss gnss;
  };

  Convert converter(const std::string& name, const log::Layout& layout);
  Convert compass(const Instances& instances, const log::Layout& layout);
  Convert gnss(const Instances& instances, const log::Layout& layout);
  Convert accuracy(const Instances& instances, const log::Layout& layout);
  void release(Waiting& waiting);
  Convert vibration(const log::Layout& layout);
  Convert interference(const std::string& name, const log::Layout& layout);

  log::Contents* log_;
  Time now_ns_ = kNever;
  bool stamps_all_ = true;  ///< Every record that makes a sample.
  bool logs_accuracy_ = false;
  std::array<Waiting, Instances::kMost> waiting_{};
  log::Announcer announcer_;
  autopilot::Parameters parameters_;  ///< Those that calibrate IMUs, as they are now.
  std::array<std::uint32_t, Instances::kMost> imu_calibrations_{};
  Filters filters_;
};

}  // namespace tb::dataflash
