#include "imu_status.hpp"

#include <bit>

namespace tb::ulog {

void ImuStatuses::Count::add(double logged, double logged_before) {
  if (std::isnan(logged)) return;
  // The flags stand for some of the same samples, so the larger of the two counts.
  total = std::isnan(total) ? std::max(logged, flagged)
                            : total + std::fmax(logged - logged_before, flagged);
  flagged = 0;
}

void ImuStatuses::add_flags(Time time_ns, std::uint32_t accel, std::uint32_t gyro) {
  constexpr Time kShortestPeriodNs = 100'000'000;
  constexpr Time kLongestPeriodNs = 2'000'000'000;
  if (accel != 0) selected_.accel.flagged += std::popcount(accel);
  if (gyro != 0) selected_.gyro.flagged += std::popcount(gyro);
  if (first_flags_ns_ == kNever) first_flags_ns_ = time_ns;
  // The first total is awaited, or the clipping from before the log would look like a burst.
  const bool is_early = selected_.told_ns == kNever;
  const Time quiet_ns = time_ns - (is_early ? first_flags_ns_ : selected_.told_ns);
  const bool has_news = !is_early && (accel > 0 || gyro > 0);
  if (quiet_ns < (has_news ? kShortestPeriodNs : kLongestPeriodNs)) return;
  if (std::isnan(selected_.accel.total)) selected_.accel.total = 0;
  if (std::isnan(selected_.gyro.total) && flags_gyro_) selected_.gyro.total = 0;
  tell(selected_, time_ns);
}

void ImuStatuses::add_totals(const Devices& imus, Devices::Id device, const ImuStatus& logged) {
  const ImuStatus before = std::exchange(logged_[device], logged);
  const auto update = [&](Counts& counts) {
    counts.accel.add(logged.accel_clips, before.accel_clips);
    counts.gyro.add(logged.gyro_clips, before.gyro_clips);
    counts.vibration_mps2 = logged.vibration_mps2;
    tell(counts, logged.time_ns);
  };
  const Devices::Id seat = imus.seat_of(device);
  Counts& counts = seats_[seat];
  if (counts.stream == nullptr) {
    counts.stream = &log_->stream<ImuStatus>({.family = "imu",
                                              .topic = "vehicle_imu_status",
                                              .device = std::to_string(seat),
                                              .is_status = true});
  }
  update(counts);
  if (samples_ != nullptr && device == imus.selected()) update(selected_);
}

void ImuStatuses::tell(Counts& counts, Time time_ns) {
  if (counts.stream == nullptr) {
    counts.stream = &log_->beside(*samples_, &log::Stream::status, type_of<ImuStatus>());
  }
  // Two topics feed it, and sorting by stamp must not put a higher count first.
  const bool is_overtaken = time_ns <= counts.told_ns && counts.told_ns - time_ns < 1'000'000'000;
  counts.told_ns = is_overtaken ? counts.told_ns + 1000 : time_ns;
  log_->emit(*counts.stream,
             ImuStatus{counts.told_ns, counts.accel.total + counts.accel.flagged,
                       counts.gyro.total + counts.gyro.flagged, counts.vibration_mps2});
}

}  // namespace tb::ulog
