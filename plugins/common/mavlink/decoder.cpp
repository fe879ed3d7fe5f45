#include "decoder.hpp"

#include "../log/layout.hpp"

namespace tb::mavlink {
namespace {

using log::if_positive;
using log::kDegree;
using log::whole;
using std::int16_t, std::int32_t, std::uint16_t, std::uint32_t, std::uint64_t, std::uint8_t;

enum Id : uint8_t {
  kGpsRawInt = 24,
  kScaledImu = 26,
  kRawImu = 27,
  kScaledPressure = 29,
  kAttitude = 30,
  kLocalPositionNed = 32,
  kGlobalPositionInt = 33,
  kVisionPositionEstimate = 102,
  kHighresImu = 105,
  kOpticalFlowRad = 106,
  kScaledImu2 = 116,
  kGps2Raw = 124,
  kScaledImu3 = 129,
  kDistanceSensor = 132,
  kScaledPressure2 = 137,
  kScaledPressure3 = 143,
  kRangefinder = 173,
};

constexpr Time kSameClockNs = 1'000'000'000;

Xyzw from_euler(const Triple& rad) { return log::attitude_from_ned_euler(rad[0], rad[1], rad[2]); }

}  // namespace

bool may_come_from_a_peripheral(uint32_t id) {
  return id == kVisionPositionEstimate || id == kOpticalFlowRad || id == kDistanceSensor;
}

log::Stream& Decoder::stream(log::Role role, const tb_type* type) {
  log::Stream*& stream = streams_[{definition_->id, type, role.rank, role.instance}];
  if (stream == nullptr) {
    role.topic = definition_->name;
    // This one repeats a sensor that the others also give.
    if (definition_->id == kHighresImu) role.group = definition_->name;
    if (role.family == "imu") role.device = std::to_string(role.order);
    stream = &log_->stream(role, type);
  }
  return *stream;
}

Time Decoder::now() const {
  return boot_minus_received_ns_ ? received_ns_ + *boot_minus_received_ns_ : kNever;
}

Time Decoder::now_if_sure() const {
  constexpr Time kShortestRebootNs = 3'000'000'000;
  return received_ns_ - clock_set_ns_ < kShortestRebootNs ? now() : kNever;
}

Time Decoder::set_clock(Time boot_ns) {
  boot_minus_received_ns_ = boot_ns - received_ns_;
  clock_set_ns_ = received_ns_;
  return boot_ns;
}

Time Decoder::set_clock_ms() {
  ms_heard_ns_ = received_ns_;
  return set_clock(log::from_microseconds(1e3 * at<uint32_t>(0)));
}

/// Such stamps may count from 1970, or wrap at 32 bits.
Time Decoder::set_clock_us() {
  constexpr double kLongestUptimeUs = 1e14;
  constexpr Time kWrapNs = 1000LL << 32U;
  if (at<uint64_t>(0) > kLongestUptimeUs) return now();
  const Time stamp_ns = log::from_microseconds(at<uint64_t>(0));
  const Time wraps = (now() - stamp_ns + (kWrapNs / 2)) / kWrapNs;
  const Time unwrapped_ns = stamp_ns + (std::max<Time>(wraps, 0) * kWrapNs);
  const Time own_ns = std::abs(unwrapped_ns - now()) < kSameClockNs ? unwrapped_ns : stamp_ns;
  const Time lag_ns = lag_of(own_ns);
  return lag_ns == 0 ? set_clock(own_ns) : own_ns + lag_ns;
}

/// Some firmware counts its microseconds apart from `time_boot_ms`, and falls seconds behind. The
/// lag is a running mean, so that the link's jitter stays out of the stamps.
Time Decoder::lag_of(Time stamp_ns) {
  constexpr Time kLongestSilenceNs = 3'000'000'000;
  constexpr Time kMemory = 8;
  if (ms_heard_ns_ == kNever || received_ns_ - ms_heard_ns_ > kLongestSilenceNs)
    return is_lagging_ ? us_lag_ns_ : 0;
  const Time change_ns = now() - stamp_ns - us_lag_ns_;
  us_lag_ns_ += std::abs(change_ns) > kSameClockNs ? change_ns : change_ns / kMemory;
  is_lagging_ = std::abs(us_lag_ns_) > (is_lagging_ ? kSameClockNs / 4 : kSameClockNs / 2);
  return is_lagging_ ? us_lag_ns_ : 0;
}

Time Decoder::own_stamp_or_now() const {
  const Time stamp_ns = log::from_microseconds(at<uint64_t>(0));
  return std::abs(stamp_ns - now()) < kSameClockNs ? stamp_ns : now();
}

Time Decoder::read(const Frame& frame, Time received_ns) {
  received_ns_ = received_ns;
  if (frame.definition == nullptr || (system_ != 0 && frame.system != system_)) return now();
  definition_ = frame.definition;
  payload_.fill(0);
  frame.payload.copy(payload_.data(), payload_.size());
  if (decode(frame.id)) system_ = frame.system;
  // Until a sensor has shown which system is the vehicle, a report may be a ground station's.
  if (system_ != 0) read_report(frame.id);
  if (system_ != 0 && !log_->records.empty()) tap();
  return now();
}

bool Decoder::decode(uint32_t id) {
  switch (id) {
    case kRawImu:
      if (const auto imu = static_cast<int>(at<uint8_t>(26)); imu > 0 || gives_first_imu(id)) {
        scaled_imu(set_clock_us(), 8, imu, imu);
      }
      break;
    case kScaledImu:
      if (gives_first_imu(id)) scaled_imu(set_clock_ms(), 4, 0);
      break;
    case kScaledImu2: scaled_imu(set_clock_ms(), 4, 1); break;
    case kScaledImu3: scaled_imu(set_clock_ms(), 4, 2); break;
    case kHighresImu: highres_imu(); break;
    case kGpsRawInt: gnss(false); break;
    case kGps2Raw: gnss(true); break;
    case kScaledPressure: pressure(0); break;
    case kScaledPressure2: pressure(1); break;
    case kScaledPressure3: pressure(2); break;
    case kDistanceSensor: distance(); break;
    case kRangefinder:
      if (at<float>(0) > 0) emit("range", Distance{now(), at<float>(0)}, 0, 1);
      break;
    case kOpticalFlowRad: flow(); break;
    case kVisionPositionEstimate:
      emit("vio", Pose{own_stamp_or_now(), enu_from_ned(triple<float>(8)),
                       from_euler(triple<float>(20)), kAbsentTriple, whole(at<uint8_t>(116))});
      return false;
    case kLocalPositionNed:
      local_ = {.time_ns = set_clock_ms(),
                .p_frame_body_m = enu_from_ned(triple<float>(4)),
                .v_frame_body_mps = enu_from_ned(triple<float>(16))};
      break;
    case kGlobalPositionInt: global_position(); break;
    case kAttitude: attitude(); break;
    default: return false;
  }
  return true;
}

/// Two messages can, and the one that comes first is used.
bool Decoder::gives_first_imu(uint32_t id) {
  if (first_imu_id_ == 0) first_imu_id_ = id;
  return id == first_imu_id_;
}

/// In thousandths of g, of rad/s and of a gauss. ArduPilot's RAW_IMU is scaled too.
void Decoder::scaled_imu(Time time_ns, std::size_t offset, int order, int instance) {
  const Triple accel = flu_from_frd(triple<int16_t>(offset, kGravity / 1000));
  const Triple field = flu_from_frd(triple<int16_t>(offset + 12, log::kGauss / 1000));
  if (accel != Triple{}) {
    emit("imu", Imu{time_ns, flu_from_frd(triple<int16_t>(offset + 6, 1e-3)), accel}, order, 0,
         instance);
  }
  if (field != Triple{}) emit("mag", Mag{time_ns, field}, order, 0, instance);
}

void Decoder::highres_imu() {
  constexpr uint32_t kNewMotion = 0x3F;
  constexpr uint32_t kNewField = 0x1C0;
  constexpr uint32_t kNewPressure = 0x200;
  const Time time_ns = set_clock_us();
  const auto id = static_cast<int>(at<uint8_t>(62));
  const uint32_t updated = whole(at<uint16_t>(60));
  if ((updated & kNewMotion) != 0 || updated == 0) {  // some senders set no flag
    emit("imu", Imu{time_ns, flu_from_frd(triple<float>(20)), flu_from_frd(triple<float>(8))}, id,
         0, id);
  }
  if ((updated & kNewField) != 0) {
    emit("mag", Mag{time_ns, flu_from_frd(triple<float>(32, log::kGauss))}, id, 0, id);
  }
  if ((updated & kNewPressure) != 0) {
    const double to_pa = at<float>(44) < 2000 ? 100 : 1;  // some PX4 releases send pascals
    emit("baro", Baro{time_ns, at<float>(44) * to_pa, at<float>(56) + log::kZeroCelsiusK}, id, 0,
         id);
  }
}

void Decoder::gnss(bool is_second) {
  const std::size_t dop = is_second ? 24 : 20;
  const std::size_t accuracy = is_second ? 41 : 34;
  const auto hundredths = [this](std::size_t offset) {
    return at<uint16_t>(offset) == 0xFFFF ? kAbsent : at<uint16_t>(offset) / 100;
  };
  const auto [latitude, longitude, altitude] = triple<int32_t>(8);
  const auto [horizontal_m, vertical_m, speed_mps] = triple<uint32_t>(accuracy, 1e-3);
  const double satellites = at<uint8_t>(dop + 9);
  emit("gnss",
       Gnss{own_stamp_or_now(), latitude * 1e-7 * kDegree, longitude * 1e-7 * kDegree,
            altitude / 1000,
            log::velocity_from_course(hundredths(dop + 4), hundredths(dop + 6) * kDegree, kAbsent),
            if_positive(horizontal_m), if_positive(vertical_m), if_positive(speed_mps),
            if_positive(hundredths(dop)), whole(at<uint8_t>(dop + 8)),
            satellites == 0xFF ? 0 : whole(satellites)},
       is_second ? 1 : 0);
}

void Decoder::pressure(int order) {
  const Baro baro{set_clock_ms(), 100 * at<float>(4), (at<int16_t>(12) / 100) + log::kZeroCelsiusK};
  if (baro.pressure_pa > 0) emit("baro", baro, order);
}

void Decoder::distance() {
  constexpr double kDownward = 25;
  const auto [least_m, most_m, range_m] = triple<uint16_t>(4, 0.01);
  if (range_m < least_m || range_m > most_m || at<uint8_t>(38) == 1) return;
  const auto id = static_cast<int>(at<uint8_t>(11));
  emit("range", Distance{now(), range_m}, id,
       at<uint8_t>(12) == kDownward ? 0 : log::Role::kOnRequest, id);
}

void Decoder::flow() {
  const double dt = at<uint32_t>(8) * 1e-6;
  if (dt == 0) return;
  emit("flow", Flow{own_stamp_or_now(),
                    {at<float>(12) / dt, -at<float>(16) / dt},
                    {at<float>(20) / dt, -at<float>(24) / dt},
                    if_positive(at<float>(36)),
                    at<uint8_t>(43) / 255});
}

void Decoder::global_position() {
  // Old ArduPilot stamps this with its last fix, which may be long ago.
  const auto [latitude, longitude, altitude] = triple<int32_t>(4);
  if (latitude == 0 && longitude == 0) return;
  global_ = {.time_ns = now(),
             .p_frame_body_m =
                 frame_(latitude * 1e-7 * kDegree, longitude * 1e-7 * kDegree, altitude / 1000),
             .v_frame_body_mps = enu_from_ned(triple<int16_t>(20, 0.01))};
}

void Decoder::attitude() {
  const Time time_ns = set_clock_ms();
  for (const Pose* position : {&local_, &global_}) {
    if (std::abs(time_ns - position->time_ns) > kSameClockNs) continue;
    emit("onboard", log::carried_forward(*position, time_ns, from_euler(triple<float>(4))), 0,
         position == &local_ ? 0 : 1);
  }
}

}  // namespace tb::mavlink
