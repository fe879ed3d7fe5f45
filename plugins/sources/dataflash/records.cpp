#include "records.hpp"

#include <tb/airspeed.hpp>

#include "../../common/log/tap.hpp"
#include "../../common/log/units.hpp"

namespace tb::dataflash {
namespace {

using log::Field;
using log::if_positive;
using log::kDegree;
using log::Layout;
using log::whole;

/// Tells a new sample from a repeated one by the sensor's own stamp, if that is logged.
struct Novelty {
  Field stamp;
  std::array<double, 8> last{};

  bool operator()(const char* record, std::size_t instance) {
    const double now = stamp(record);
    return std::exchange(last[instance], now) != now || now == 0;
  }
};

Records::Convert global_pose(log::Contents* log, const log::Role& role, const Layout& layout) {
  return [log, stream = &log->stream<Pose>(role), euler = layout.vector("Roll", "Pitch", "Yaw"),
          place = layout.vector("Lat", "Lng", "Alt"),
          frame = log::LocalFrame()](const char* r, Time time_ns) mutable {
    const auto [latitude, longitude, altitude] = place(r);
    if (!place || (latitude == 0 && longitude == 0)) return;
    log->emit(*stream, Pose{time_ns, frame(latitude * kDegree, longitude * kDegree, altitude),
                            attitude(euler, r)});
  };
}

Records::Convert visual_position(log::Contents* log, const std::string& name,
                                 const Layout& layout) {
  return
      [log, stream = &log->stream<Pose>({"vio", name}), resets = layout["Rst"] | layout["RstCnt"],
       position = layout.vector("PX", "PY", "PZ"),
       euler = layout.vector("R", "P", "Y") | layout.vector("Roll", "Pitch", "Yaw"),
       sample_us = layout["CTimeMS"] * 1e3, ignored = layout["Ign"]](const char* r, Time time_ns) {
        if (ignored(r) > 0) return;
        log->emit(*stream,
                  Pose{log::sampled(sample_us, r, time_ns), enu_from_ned(position(r)),
                       attitude(euler, r), kAbsentTriple, whole(resets(r))},
                  time_ns);
      };
}

Records::Convert flow(log::Contents* log, const std::string& name, const Layout& layout) {
  if (!layout["flowX"]) return {};
  return [log, stream = &log->stream<Flow>({"flow", name}), x = layout["flowX"],
          y = layout["flowY"], gyro_x = layout["bodyX"], gyro_y = layout["bodyY"],
          quality = layout["Qual"]](const char* r, Time time_ns) {
    log->emit(*stream,
              Flow{time_ns, {x(r), -y(r)}, {gyro_x(r), -gyro_y(r)}, kAbsent, quality(r) / 255});
  };
}

/// Before 4.0 one record holds two range finders, in numbered columns.
Records::Convert range_finders(log::Contents* log, const std::string& name, const Layout& layout) {
  struct Finder {
    Field range, status, orientation;
  };
  std::vector<Finder> finders;
  for (const std::string suffix : {"", "1", "2"}) {
    const Field range = layout["Dist" + suffix];
    if (range) finders.push_back({range, layout["Stat" + suffix], layout["Orient" + suffix]});
  }
  return [log, name, finders, column = layout["Instance"]](const char* r, Time time_ns) {
    constexpr std::uint32_t kGood = 4;
    constexpr std::uint32_t kDownward = 25;
    for (std::uint32_t i = 0; i < finders.size(); ++i) {
      const Finder& finder = finders[i];
      if (whole(finder.status(r), kGood) != kGood || !(finder.range(r) > 0)) continue;
      const auto instance = static_cast<int>(whole(column(r), i) % 256);
      const bool looks_down = whole(finder.orientation(r), kDownward) == kDownward;
      const int rank = looks_down ? 0 : log::Role::kOnRequest;
      log->emit(log->stream<Distance>({"range", name, instance, "", rank, instance}),
                Distance{time_ns, finder.range(r)});
    }
  };
}

/// It comes right after the stamp. Elsewhere, `I` is a controller's integral term.
Field instance_column(const Layout& layout) {
  const Field column =
      layout["Instance"] | layout["Inst"] | layout["I"] | layout["IMU"] | layout["C"];
  const auto is_earlier = [&](const auto& it) { return it.second.offset < column.offset; };
  return std::ranges::count_if(layout.fields, is_earlier) == 1 ? column : Field{};
}

}  // namespace

Records::Type Records::define(const std::string& name, const Layout& layout) {
  // In old GPS records, TimeMS is the time of the week.
  const Field time_ms = name.starts_with("GPS") ? layout["T"] : layout["TimeMS"];
  Type type{&log_->topic(name), layout["TimeUS"] | time_ms * 1e3, converter(name, layout)};
  if (log_->asks_for(name)) {
    type.convert = [tap = log::Tap(*log_, name, layout), column = instance_column(layout),
                    usual = std::move(type.convert)](const char* r, Time time_ns) mutable {
      if (usual) usual(r, time_ns);
      tap.emit(r, time_ns, static_cast<int>(whole(column(r)) % 256));
    };
  }
  if (type.convert && !type.time_us) stamps_all_ = false;
  return type;
}

Records::Convert Records::converter(const std::string& name, const Layout& layout) {
  const auto is = [&name](std::string_view stem) {
    return name == stem || (name.size() == 4 && name.starts_with(stem.substr(0, 3)) &&
                            name[3] >= '2' && name[3] <= '8');
  };
  Instances instances(*log_, name, layout);
  if (is("IMU") && layout["GyrX"]) {
    return [this, instances, gyro = layout.vector("GyrX", "GyrY", "GyrZ"),
            accel = layout.vector("AccX", "AccY", "AccZ")](const char* r, Time time_ns) mutable {
      const std::size_t instance = instances.of(r);
      log::Stream& stream = instances.stream<Imu>("imu", instance);
      announcer_.follow(stream, time_ns, time_ns, 0, imu_calibrations_[instance]);
      log_->emit(stream, Imu{time_ns, flu_from_frd(gyro(r)), flu_from_frd(accel(r))});
    };
  }
  if (is("BARO") && layout["Press"]) {
    return [log = log_, instances, pressure = layout["Press"], celsius = layout["Temp"],
            is_new = Novelty{layout["SMS"]}](const char* r, Time time_ns) mutable {
      if (!is_new(r, instances.of(r))) return;
      log->emit(instances.stream<Baro>("baro", instances.of(r)),
                Baro{time_ns, pressure(r), celsius(r) + log::kZeroCelsiusK});
    };
  }
  if (is("MAG") && layout["MagX"]) return compass(instances, layout);
  if ((name == "ARSP" || name == "ASP2") && layout["Airspeed"]) {
    return
        [log = log_, instances, speed = layout["Airspeed"]](const char* r, Time time_ns) mutable {
          log->emit(instances.stream<Airspeed>("airspeed", instances.of(r)),
                    Airspeed{time_ns, speed(r)});
        };
  }
  if (name == "VIBE") return vibration(layout);
  if (name == "UBX1" || name == "UBY1") return interference(name, layout);
  if (is("GPS") && layout["Lat"]) return gnss(instances, layout);
  if (is("GPA")) return accuracy(instances, layout);
  if (name == "RFND") return range_finders(log_, name, layout);
  if (name == "OF") return flow(log_, name, layout);
  if (name == "VISP") return visual_position(log_, name, layout);
  if (Convert convert = filter_converter(*log_, filters_, name, layout)) return convert;
  if (name == "POS") return global_pose(log_, {"onboard", name, 0, name, 3}, layout);
  if (name == "AHR2") return global_pose(log_, {"onboard", name, 0, name, 4}, layout);
  if (name == "SIM") return global_pose(log_, {"truth", name}, layout);
  return {};
}

Records::Convert Records::compass(const Instances& instances, const Layout& layout) {
  return
      [this, instances = instances, is_new = Novelty{layout["S"]},
       field = layout.vector("MagX", "MagY", "MagZ") * (log::kGauss / 1000),
       offsets = layout.vector("OfsX", "OfsY", "OfsZ"),
       before = std::vector(Instances::kMost, kAbsentTriple)](const char* r, Time time_ns) mutable {
        // Learning in flight moves the offsets a little with every sample, which is no step.
        constexpr double kLeastStepMilligauss = 10;
        const std::size_t instance = instances.of(r);
        if (!is_new(r, instance)) return;
        log::Stream& stream = instances.stream<Mag>("mag", instance);
        const Triple now = offsets(r);
        const Triple old = std::exchange(before[instance], now);
        if (std::hypot(now[0] - old[0], now[1] - old[1], now[2] - old[2]) > kLeastStepMilligauss) {
          announcer_.announce(stream, {time_ns, Announcement::kRecalibrated});
        }
        log_->emit(stream, Mag{time_ns, flu_from_frd(field(r))});
      };
}

Records::Convert Records::gnss(const Instances& instances, const Layout& layout) {
  return [this, instances = instances, place = layout.vector("Lat", "Lng", "Alt"),
          speed = layout["Spd"], course = layout["GCrs"] * kDegree, sink = layout["VZ"],
          hdop = layout["HDop"], status = layout["Status"], satellites = layout["NSats"],
          week = layout["GWk"] | layout["Week"],
          in_week_ms = layout["GMS"] | layout["TimeMS"]](const char* r, Time time_ns) mutable {
    constexpr double kGpsEpochS = 315'964'800;
    constexpr double kWeekS = 604'800;
    if (status(r) >= 3) log_->note_date(kGpsEpochS + (week(r) * kWeekS) + (in_week_ms(r) / 1000));
    Waiting& waiting = waiting_[instances.of(r)];
    release(waiting);
    waiting = {&instances.stream<Gnss>("gnss", instances.of(r)),
               {time_ns, place.x(r) * kDegree, place.y(r) * kDegree, place.z(r),
                log::velocity_from_course(speed(r), course(r), -sink(r)), kAbsent, kAbsent, kAbsent,
                if_positive(hdop(r)), whole(status(r)), whole(satellites(r))}};
    if (!logs_accuracy_) release(waiting);
  };
}

Records::Convert Records::accuracy(const Instances& instances, const Layout& layout) {
  logs_accuracy_ = true;
  return [this, instances, sigma = layout.vector("HAcc", "VAcc", "SAcc"),
          has_vertical = layout["VV"]](const char* r, Time /*time_ns*/) {
    Waiting& waiting = waiting_[instances.of(r)];
    waiting.gnss.horizontal_accuracy_m = if_positive(sigma.x(r));
    waiting.gnss.vertical_accuracy_m = if_positive(sigma.y(r));
    waiting.gnss.speed_accuracy_mps = if_positive(sigma.z(r));
    if (has_vertical(r) == 0) waiting.gnss.v_world_antenna_mps[2] = kAbsent;
    release(waiting);
  };
}

void Records::release(Waiting& waiting) {
  if (waiting.stream != nullptr) log_->emit(*std::exchange(waiting.stream, nullptr), waiting.gnss);
}

void Records::finish() {
  for (Waiting& waiting : waiting_) release(waiting);
  if (log_->surveying) prefer_filter_in_use(*log_);
}

}  // namespace tb::dataflash
