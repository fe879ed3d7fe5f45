#include <log/units.hpp>

#include "outlets.hpp"

namespace tb::ulog {
namespace {

using log::Field;
using log::if_positive;
using log::kDegree;
using log::Vector;
using log::whole;

/// Reads a receiver's report, under the field names of `SensorGps` or of the later `SensorGnss`.
class Fixes {
 public:
  explicit Fixes(const Topic& t)
      : log_(t.log),
        place_{(t["latitude"] | t["latitude_deg"] | t["lat"] * 1e-7) * kDegree,
               (t["longitude"] | t["longitude_deg"] | t["lon"] * 1e-7) * kDegree,
               t["altitude_msl"] | t["altitude_msl_m"] | t["alt"] * 1e-3},
        velocity_(t.layout.vector("vel_north", "vel_east", "vel_down") |
                  t.layout.vector("vel_n_m_s", "vel_e_m_s", "vel_d_m_s")),
        sigmas_{t["eph"], t["epv"], t["speed_accuracy"] | t["s_variance_m_s"]},
        monitors_(t.layout.vector("jamming_state", "spoofing_state", "jamming_indicator")),
        has_velocity_(t["vel_ned_valid"]),
        hdop_(t["hdop"]),
        fix_(t["fix_type"]),
        satellites_(t["satellites_used"]),
        utc_s_(t["time_utc_usec"] * 1e-6),
        sample_us_(t["timestamp_sample"]) {}

  explicit operator bool() const { return static_cast<bool>(place_); }

  void emit(log::Stream& stream, const char* r, Time time_ns) {
    const Time sample_ns = sample_us_(r) > 0 ? log::sampled(sample_us_, r, time_ns) : time_ns;
    if (log_->surveying && fix_(r) >= 3) note_lead(stream, time_ns - sample_ns);
    const auto [horizontal_m, vertical_m, speed_mps] = sigmas_(r);
    log_->emit(stream,
               Gnss{sample_ns, place_.x(r), place_.y(r), place_.z(r),
                    has_velocity_(r) == 0 ? kAbsentTriple : enu_from_ned(velocity_(r)),
                    if_positive(horizontal_m), if_positive(vertical_m), if_positive(speed_mps),
                    if_positive(hdop_(r)), whole(fix_(r)), whole(satellites_(r))},
               time_ns);
    if (fix_(r) >= 3) log_->note_date(utc_s_(r));

    // A driver that reads no monitor leaves all three at 0.
    const auto [jamming, spoofing, indicator] = monitors_(r);
    has_indicator_ |= indicator > 0;
    has_status_ |= has_indicator_ || jamming > 0 || spoofing > 0;
    if (!has_status_) return;
    log_->emit(log_->beside(stream, &log::Stream::status, type_of<GnssStatus>()),
               GnssStatus{time_ns, level(jamming), level(spoofing),
                          has_indicator_ ? std::clamp(indicator / 255, 0.0, 1.0) : kAbsent});
  }

 private:
  /// A stamp well ahead of the report has the receiver's delay taken off already. One just ahead of
  /// it only tells when the driver got the report.
  void note_lead(log::Stream& stream, Time lead_ns) {
    constexpr Time kShortestDelayNs = 20'000'000;
    corrected_majority_ += lead_ns >= kShortestDelayNs ? 1 : -1;
    if (corrected_majority_ > 0) {
      stream.settings["delay"] = 0;
    } else {
      stream.settings.erase("delay");
    }
  }

  /// PX4 numbers its states as we do.
  static std::uint32_t level(double state) { return state <= 3 ? whole(state) : 0; }

  log::Contents* log_;
  Vector place_, velocity_, sigmas_, monitors_;
  Field has_velocity_, hdop_, fix_, satellites_, utc_s_, sample_us_;
  std::int64_t corrected_majority_ = 0;
  bool has_indicator_ = false;
  bool has_status_ = false;
};

/// Old firmware has an instance for each receiver here, and new firmware only the selected one.
Convert vehicle_gps_position(const Topic& t) {
  Fixes fixes(t);
  if (!fixes) return {};
  Devices& receivers = t.context->receivers;
  return [fixes, &receivers, own = OwnOutlet(t, t.stream<Gnss>("gnss"), receivers, t.instance == 0),
          id = t["device_id"], selected = t["selected"]](const char* r, Time time_ns) mutable {
    const Devices::Id device =
        selected ? receivers.at_instance(static_cast<int>(whole(selected(r)) % 256)) : whole(id(r));
    fixes.emit(own.for_sample(device, {time_ns, time_ns}), r, time_ns);
  };
}

/// The selected receiver's report, nested under `receiver`. The outer stamps are the ones to use.
Convert vehicle_gnss(const Topic& t) {
  constexpr std::string_view kNest = "receiver_";
  log::Layout layout = t.layout;
  for (const auto& [name, field] : t.layout.fields) {
    if (name.starts_with(kNest)) layout.fields.emplace(name.substr(kNest.size()), field);
  }
  return vehicle_gps_position({t.log, t.context, t.name, t.instance, layout, t.label});
}

Convert sensor_gps(const Topic& t) {
  Fixes fixes(t);
  if (!fixes) return {};
  Devices& receivers = t.context->receivers;
  return [fixes, own = OwnOutlet(t, t.stream<Gnss>("gnss"), receivers, false),
          spare = SpareOutlet<Gnss>(t, "gnss", receivers),
          id = t["device_id"]](const char* r, Time time_ns) mutable {
    fixes.emit(own.for_sample(spare.identify(whole(id(r))), {time_ns, time_ns}), r, time_ns);
    fixes.emit(spare.for_sample({time_ns, time_ns}), r, time_ns);
  };
}

}  // namespace

Convert gnss_converter(const Topic& t) {
  if (t.name == "vehicle_gps_position") return vehicle_gps_position(t);
  if (t.name == "vehicle_gnss") return vehicle_gnss(t);
  if (t.name == "sensor_gps" || t.name == "sensor_gnss") return sensor_gps(t);
  return {};
}

}  // namespace tb::ulog
