#include <log/words.hpp>
#include <tb/airspeed.hpp>
#include <tb/onboard.hpp>
#include <tb/status.hpp>

#include "decoder.hpp"
#include "fields.hpp"

namespace tb::mavlink {
namespace {

using log::Role;
using log::whole;
using std::uint16_t, std::uint32_t, std::uint64_t, std::uint8_t;

enum Id : uint16_t {
  kHeartbeat = 0,
  kSysStatus = 1,
  kSystemTime = 2,
  kParamValue = 22,
  kVfrHud = 74,
  kEkfStatusReport = 193,
  kEstimatorStatus = 230,
  kVibration = 241,
  kStatusText = 253,
  kAirspeed = 295,
};

constexpr uint32_t kPitotBit = 0x10;

}  // namespace

void Decoder::read_report(uint32_t id) {
  switch (id) {
    case kHeartbeat: return heartbeat();
    case kSysStatus:
      if ((whole(at<uint16_t>(0)) & kPitotBit) != 0 || pitot_works_) {
        pitot_works_ = (whole(at<uint16_t>(0)) & whole(at<uint16_t>(8)) & kPitotBit) != 0;
      }
      return;
    case kSystemTime: return log_->note_date(at<uint64_t>(0) / 1e6);
    case kParamValue: return parameter();
    case kStatusText: return status_text();
    case kVibration: return vibration();
    case kVfrHud: return hud_airspeed();
    case kAirspeed: {
      const auto pitot = static_cast<int>(at<uint8_t>(10));
      return emit("airspeed", Airspeed{now_if_sure(), at<float>(0)}, pitot, 0, pitot);
    }
    case kEkfStatusReport:
      return emit(
          Role::kVerdicts,
          OnboardVerdicts{now_if_sure(), at<float>(0), at<float>(4), at<float>(8), at<float>(12),
                          log::if_positive(at<float>(22)), log::if_positive(at<float>(16)), 0, 0,
                          whole(at<uint16_t>(20)), lane_.index, lane_.switches});
    case kEstimatorStatus:
      return emit(Role::kVerdicts,
                  OnboardVerdicts{now_if_sure(), at<float>(8), at<float>(12), at<float>(16),
                                  at<float>(20), at<float>(28), at<float>(24), 0, 0,
                                  whole(at<uint16_t>(40)), lane_.index, lane_.switches},
                  0, 1);
    default: return;
  }
}

void Decoder::heartbeat() {
  constexpr double kNoAutopilot = 8;
  constexpr double kPx4 = 12;
  if (at<uint8_t>(5) == kNoAutopilot) return;
  is_px4_ = at<uint8_t>(5) == kPx4;
  const autopilot::Vehicle vehicle = autopilot::vehicle_of_mav_type(at<uint8_t>(4));
  if (vehicle != autopilot::Vehicle::kUnknown) log_->vehicle = vehicle_ = vehicle;
}

void Decoder::parameter() {
  constexpr double kFloat = 9;
  // PX4 puts an integer's bytes into the float, and ArduPilot its value.
  const double value = is_px4_ && at<uint8_t>(24) != kFloat ? at<std::int32_t>(0) : at<float>(0);
  const log::Bytes name = log::until_zero({&payload_[8], 16});
  log_->note_parameter(name, value);
  if (name == "ARSPD_ENABLE") is_pitot_enabled_ = value > 0;
}

/// No other message tells of ArduPilot's lanes.
void Decoder::status_text() {
  constexpr log::Bytes kSwitch = "EKF primary changed:";
  const log::Bytes text = log::until_zero({&payload_[1], 50});
  if (text.starts_with(kSwitch)) {
    lane_.follow(log::number_in(log::trimmed(text.substr(kSwitch.size()))));
  }
}

/// It has the clipping of three IMUs and the vibration of the primary, taken to be the first.
void Decoder::vibration() {
  // PX4 puts its gyro's metrics in x and y.
  const double level_mps2 = is_px4_ ? at<float>(16) : std::ranges::max(triple<float>(8));
  const Triple clips = triple<uint32_t>(20);
  for (int imu = 0; imu < 3; ++imu) {
    const Role role{.family = "imu", .topic = "", .instance = imu, .order = imu, .is_status = true};
    log_->emit(stream(role, type_of<ImuStatus>()),
               ImuStatus{now_if_sure(), clips.at(static_cast<std::size_t>(imu)), kAbsent,
                         imu == 0 ? level_mps2 : kAbsent});
  }
}

/// The head-up display shows the pitot only while the autopilot has one that works. Otherwise it
/// shows an estimate or the ground speed. The oldest ArduPlane lists no pitot among its sensors,
/// but always shows one that is enabled.
void Decoder::hud_airspeed() {
  const bool is_old_plane = is_pitot_enabled_ && vehicle_ == autopilot::Vehicle::kFixedWing;
  if (pitot_works_.value_or(is_old_plane) && std::isfinite(at<float>(0))) {
    emit("airspeed", Airspeed{now_if_sure(), at<float>(0)}, 0, 1);
  }
}

void Decoder::tap() {
  const auto [entry, is_new] = taps_.try_emplace(definition_->id);
  if (is_new && log_->asks_for(definition_->name)) {
    if (const auto layout = layout_of(definition_->name)) {
      entry->second = {{*log_, definition_->name, *layout},
                       (*layout)["id"] | (*layout)["port"] | (*layout)["index"]};
    }
  }
  if (!entry->second) return;
  auto& [tap, instance] = *entry->second;
  tap.emit(payload_.data(), now_if_sure(), static_cast<int>(whole(instance(payload_.data()))));
}

}  // namespace tb::mavlink
