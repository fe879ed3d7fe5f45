#include <fmt/format.h>

#include "bag.hpp"

// Mounts become settings of the sensor models, and the samples stay as they were logged. So an
// airframe that states its own mounts is not turned twice.

namespace tb::ros {
namespace {

using log::Rigid;

/// A Range measures along its frame's x, and our model at no rotation looks down.
constexpr Rigid kUpFromBeam{{}, {0, -std::numbers::sqrt2 / 2, 0, std::numbers::sqrt2 / 2}};

void add_list(log::Stream& stream, const char* key, const Triple& values) {
  for (std::size_t i = 0; i < 3; ++i) {
    stream.settings[fmt::format("{}.{}", key, i)] = (std::round(values[i] * 1e6) / 1e6) + 0.0;
  }
}

void add_rotation(log::Stream& stream, const Rigid& T_imu_sensor) {
  if (T_imu_sensor.turns()) add_list(stream, "rotation", log::roll_pitch_yaw(T_imu_sensor.q));
}

void add_lever_arm(log::Stream& stream, const Rigid& T_imu_sensor) {
  const double length_m = length_of(T_imu_sensor.p_m);
  if (length_m > 1e-6 && length_m < 100) add_list(stream, "lever_arm", T_imu_sensor.p_m);
}

/// MAVROS gives its range finders the autopilot's angles, which are not those of REP 103.
bool states_its_beam(const Bag& bag, const Notes& notes) {
  return notes.frame != bag.transforms.body_of(notes.frame) &&
         !mentions(notes.stream->role.topic, {"mavros"});
}

/// A pose may be given in a frame such as `odom_ned`, which hangs from a level one.
void level_pose(const Bag& bag, Notes& notes, const std::string& imu_frame) {
  const Rigid T_root_frame = bag.transforms.root_of(notes.frame).second;
  if (log::rotate(T_root_frame.q, {0, 0, 1})[2] < 0.99 &&
      !bag.transforms.between(notes.frame, imu_frame))
    notes.turn = T_root_frame.q;
}

/// IMUs are compared sample by sample, so all are given the first one's axes, and then its
/// rotation.
void mount_imu(Notes& notes, const std::optional<Rigid>& T_first_own, const Rigid& T_body_first) {
  if (!T_first_own) return;
  if (T_first_own->turns()) notes.turn = T_first_own->q;
  add_rotation(*notes.stream, T_body_first);
}

void mount_camera(log::Contents& contents, const Notes& notes, const Rigid& T_imu_camera) {
  // Only such a name shows that the frame's z is the optical axis.
  if (!mentions(notes.frame, {"optical"})) return;
  for (auto& [prefix, calibration] : contents.calibrations) {
    if (!(notes.stream->role.topic + '/').starts_with(prefix)) continue;
    calibration.p_imu_camera_m = T_imu_camera.p_m;
    calibration.q_imu_camera = T_imu_camera.q;
  }
}

/// `T_imu_sensor` is from the first IMU's place, in the axes that its model turns it into.
void mount(const Bag& bag, const Notes& notes, const Rigid& T_imu_sensor) {
  log::Stream& stream = *notes.stream;
  const std::string& family = stream.role.family;
  if (stream.type == type_of<Pose>() || family == "gnss" || family == "range") {
    add_lever_arm(stream, T_imu_sensor);
  }
  if (stream.type == type_of<Pose>() || family == "mag") add_rotation(stream, T_imu_sensor);
  if (family == "range" && states_its_beam(bag, notes))
    add_rotation(stream, T_imu_sensor * kUpFromBeam);
}

}  // namespace

void sort_out_range_finders(Bag& bag) {
  for (auto& [topic, notes] : bag.topics) {
    if (notes.stream == nullptr || notes.stream->role.family != "range" ||
        !states_its_beam(bag, notes))
      continue;
    const auto T_body_sensor =
        bag.transforms.between(bag.transforms.body_of(notes.frame), notes.frame);
    if (T_body_sensor && log::rotate(T_body_sensor->q, {1, 0, 0})[2] > -0.5) {
      notes.stream->role.rank = log::Role::kOnRequest;
    }
  }
}

void settle_mounts(Bag& bag, log::Contents& contents) {
  const auto is_first_imu = [](const auto& it) {
    const log::Stream* stream = it.second.stream;
    return stream != nullptr && stream->channel != nullptr &&
           std::string_view(stream->channel->name) == "imu0";
  };
  const auto first = std::ranges::find_if(bag.topics, is_first_imu);
  if (first == bag.topics.end() || !bag.uses_transforms) return;
  const std::string& imu_frame = first->second.frame;
  const std::string body = bag.has_given_mounts ? imu_frame : bag.transforms.body_of(imu_frame);
  const Rigid T_body_imu{{}, bag.transforms.between(body, imu_frame).value_or(Rigid{}).q};
  if (!T_body_imu.turns() && !bag.has_given_mounts && mentions(imu_frame, {"optical"})) {
    contents.caution(fmt::format(
        "{}: {} is in the frame {}, which no transform links to the body; if the camera looks "
        "forward, set sensor.imu0.rotation = [-1.5708, 0, -1.5708]",
        contents.path.string(), first->first, imu_frame));
  }

  for (auto& [topic, notes] : bag.topics) {
    if (notes.stream == nullptr) continue;
    log::Stream& stream = *notes.stream;
    const bool is_pose = stream.type == type_of<Pose>();
    if (is_pose) level_pose(bag, notes, imu_frame);
    auto T_raw_sensor =
        bag.transforms.between(imu_frame, is_pose ? notes.child_frame : notes.frame);
    if (stream.type == type_of<Imu>()) {
      mount_imu(notes, T_raw_sensor, T_body_imu);
    } else if (T_raw_sensor && stream.type == type_of<Image>()) {
      if (!T_body_imu.turns()) mount_camera(contents, notes, *T_raw_sensor);
    } else if (T_raw_sensor) {
      mount(bag, notes, T_body_imu * *T_raw_sensor);
    }
    if (stream.channel != nullptr && !stream.settings.empty()) contents.figures["mounts"] = 1;
  }
}

}  // namespace tb::ros
