#pragma once

#include <autopilot/lane.hpp>
#include <log/announcer.hpp>
#include <log/layout.hpp>
#include <tb/samples.hpp>

#include "devices.hpp"
#include "imu_status.hpp"

namespace tb::ulog {

inline constexpr Time kOldestNs = 1'000'000'000;

/// Makes samples of one message, given its `timestamp`.
using Convert = std::function<void(const char* record, Time time_ns)>;

/// PX4 logs position and attitude apart; this is the latest position, to join them.
struct Positions {
  Pose onboard{.time_ns = kNever};
  Pose truth{.time_ns = kNever};
};

/// The latest sample of an accelerometer or a gyro, until the other one's comes.
struct ImuHalf {
  Time time_ns = kNever;
  Triple value{};
  Devices::Id device = 0;
  std::uint32_t calibration = 0;
};

/// What the topics share during one pass.
struct Context {
  explicit Context(log::Contents& contents)
      : log(&contents), announcer(contents), imu_statuses(contents) {}

  /// At the end of the survey.
  void conclude() {
    if (magnetometers.selected() == 0)
      magnetometers.select(log::whole(parameters["CAL_MAG_PRIME"]));
    for (Devices* kind : {&imus, &barometers, &magnetometers, &receivers}) kind->name_leaders();
    // Beside visual odometry, motion capture is there to judge it.
    if (mocap != nullptr && has_visual_odometry) mocap->role.family = "truth";
  }

  log::Contents* log;
  log::Announcer announcer;
  autopilot::Parameters parameters;  ///< Those that calibrate sensors, as they are now.
  Positions positions;
  log::Stream* mocap = nullptr;
  bool has_visual_odometry = false;
  autopilot::Lane lane;

  Devices imus;  ///< By their accelerometers.
  Devices barometers;
  Devices magnetometers;
  Devices receivers;
  Devices::Id selected_gyro = 0;
  bool logs_selection = false;
  std::array<Time, 4> combined_ns{};  ///< The latest stamps of `sensor_combined`, in no order.
  std::map<int, std::array<ImuHalf, 2>> imu_halves;  ///< By instance.
  ImuStatuses imu_statuses;
};

/// One instance of a PX4 topic.
struct Topic {
  log::Contents* log;
  Context* context;
  const std::string& name;
  int instance;
  const log::Layout& layout;  ///< With a nested type's fields as in `receiver_latitude`.
  std::string label = name;   ///< What the log calls it, which in a bag is more.

  template <class M>
  [[nodiscard]] log::Stream* stream(const char* family, int rank = 0) const {
    return &log->stream<M>({family, label, instance, label, rank, instance});
  }
  log::Field operator[](std::string_view field) const { return layout[field]; }
};

/// In any firmware's spelling. Empty if the topic is of no use.
Convert converter(const Topic& t);

/// Whether its converter needs the fields of nested types.
inline bool is_nested(std::string_view topic) { return topic == "vehicle_gnss"; }

// Its parts.
Convert imu_converter(const Topic& t);
Convert gnss_converter(const Topic& t);
Convert baro_or_mag_converter(const Topic& t);
/// For what the autopilot says of its sensors, its filters and the vehicle.
Convert report_converter(const Topic& t);

}  // namespace tb::ulog
