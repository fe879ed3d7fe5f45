#pragma once

#include <autopilot/lane.hpp>

#include "../log/tap.hpp"
#include "../log/units.hpp"
#include "frame.hpp"

namespace tb::mavlink {

/// Whether another component than the autopilot may send it. These do not set the clock.
bool may_come_from_a_peripheral(std::uint32_t id);

/// Makes samples of one vehicle's frames, stamped with the time since it booted.
class Decoder {
 public:
  /// A `system` of 0 takes the first that sends a sensor or an estimate.
  Decoder(log::Contents& contents, std::uint8_t system) : log_(&contents), system_(system) {}

  /// `received_ns` is on any steady clock. Returns the time since boot then, if it is known.
  Time read(const Frame& frame, Time received_ns);

 private:
  template <class Number>
  [[nodiscard]] double at(std::size_t offset) const {
    return static_cast<double>(log::load<Number>(&payload_[offset]));
  }
  template <class Number>
  [[nodiscard]] Triple triple(std::size_t offset, double scale = 1) const {
    return {scale * at<Number>(offset), scale * at<Number>(offset + sizeof(Number)),
            scale * at<Number>(offset + (2 * sizeof(Number)))};
  }
  template <class M>
  void emit(const char* family, const M& message, int order = 0, int rank = 0, int instance = 0) {
    log_->emit(stream({family, "", instance, "", rank, order}, type_of<M>()), message);
  }
  /// Of the message that is being read.
  log::Stream& stream(log::Role role, const tb_type* type);

  [[nodiscard]] Time now() const;
  /// `kNever` after a silence in which the vehicle may have rebooted, until it gives its time.
  [[nodiscard]] Time now_if_sure() const;
  Time set_clock(Time boot_ns);
  Time set_clock_ms();
  Time set_clock_us();
  Time lag_of(Time stamp_ns);
  [[nodiscard]] Time own_stamp_or_now() const;

  bool decode(std::uint32_t id);
  bool gives_first_imu(std::uint32_t id);
  void scaled_imu(Time time_ns, std::size_t offset, int order, int instance = 0);
  void highres_imu();
  void gnss(bool is_second);
  void pressure(int order);
  void distance();
  void flow();
  void global_position();
  void attitude();

  // What the vehicle says of itself, in reports.cpp.
  void read_report(std::uint32_t id);
  void heartbeat();
  void parameter();
  void status_text();
  void vibration();
  void hud_airspeed();
  void tap();

  log::Contents* log_;
  std::uint8_t system_;
  std::array<char, 256> payload_{};
  const Definition* definition_ = nullptr;
  std::map<std::tuple<std::uint32_t, const tb_type*, int, int>, log::Stream*> streams_;
  Time received_ns_ = 0;
  Time clock_set_ns_ = 0;
  Time ms_heard_ns_ = kNever;
  Time us_lag_ns_ = 0;
  bool is_lagging_ = false;
  std::optional<Time> boot_minus_received_ns_;
  std::uint32_t first_imu_id_ = 0;
  log::LocalFrame frame_;
  Pose local_{.time_ns = kNever};
  Pose global_{.time_ns = kNever};
  bool is_px4_ = false;
  bool is_pitot_enabled_ = false;
  autopilot::Vehicle vehicle_ = autopilot::Vehicle::kUnknown;
  std::optional<bool> pitot_works_;  ///< By SYS_STATUS, once that has listed one.
  autopilot::Lane lane_{.is_known = true};

  struct Tapped {
    log::Tap tap;
    log::Field instance;
  };
  std::map<std::uint32_t, std::optional<Tapped>> taps_;
};

}  // namespace tb::mavlink
