#include "motion.hpp"

#include "../../common/log/layout.hpp"
#include "../../common/log/rigid.hpp"

namespace tb::ros {
namespace {

using log::Role;

constexpr Time kSameMomentNs = 5'000'000;

/// Only its name tells what a pose is of.
Role pose_role(const std::string& topic, std::string_view type) {
  Role role{"vio", topic, 0, topic};
  if (mentions(topic, {"setpoint", "goal", "target", "cmd", "command", "desired", "initialpose"})) {
    role.rank = Role::kOnRequest;
  } else if (mentions(topic, {"local_position", "global_position"})) {
    role.family = "onboard";
  } else if (mentions(topic, {"truth", "vicon", "mocap", "optitrack", "vrpn", "leica", "/gt"})) {
    role.family = "truth";
  } else if (type == "nav_msgs/Odometry" &&
             !mentions(topic, {"vio", "vins", "visual", "vision", "slam", "msckf", "t265"})) {
    role.family = "odom";
  }
  return role;
}

void learn_from(const Pose& pose, log::Bytes child_frame, Notes& notes) {
  if (notes.child_frame.empty()) notes.child_frame = frame_name(child_frame);
  notes.clock->note_place(pose.p_frame_body_m);
  notes.bearings.add_attitude(pose.time_ns, pose.q_frame_body);
}

}  // namespace

void Motion::Namespace::release() {
  if (!waiting) return;
  const bool fits = std::abs(velocity.time_ns - waiting_ns) <= kSameMomentNs;
  std::exchange(waiting, nullptr)(fits ? velocity.linear_mps : kAbsentTriple);
}

template <class M>
void Motion::emit_with_velocity(Namespace& space, log::Stream& stream, M message,
                                Triple M::* velocity) {
  if (space.velocity.time_ns == kNever) return log_->emit(stream, message);
  space.release();
  space.waiting_ns = message.time_ns;
  space.waiting = [this, &stream, message, velocity](const Triple& velocity_mps) mutable {
    message.*velocity = velocity_mps;
    log_->emit(stream, message);
  };
  if (space.velocity.time_ns >= message.time_ns - kSameMomentNs) space.release();
}

Converter Motion::fix(const std::string& topic) {
  // That topic of MAVROS is the autopilot's estimate, and no receiver's.
  const int rank = topic.ends_with("global_position/global") ? Role::kOnRequest : 0;
  auto* stream = &log_->stream<Gnss>({.family = "gnss", .topic = topic, .rank = rank});
  return {stream,
          [this, stream, space = &namespaces_[namespace_of(topic)], notes = &bag_->topics[topic],
           local = log::LocalFrame()](Wire& wire, Time time_ns) mutable {
            const auto status = wire.read<std::int8_t>();
            wire.read<std::uint16_t>();  // constellations
            const auto [latitude, longitude, altitude] = wire.doubles<3>();
            const auto covariance = wire.doubles<9>();
            const bool has_covariance = wire.read<std::uint8_t>() != 0;
            if (!wire.ok()) return false;
            Gnss gnss{.time_ns = time_ns, .fix = 0};
            if (status >= 0 && std::isfinite(latitude + longitude)) {
              gnss.latitude_rad = latitude * log::kDegree;
              gnss.longitude_rad = longitude * log::kDegree;
              gnss.fix = 2;
            }
            if (gnss.fix == 2 && std::isfinite(altitude)) {
              gnss.altitude_m = altitude;
              gnss.fix = status > 0 ? 4 : 3;
            }
            if (bag_->is_learning && gnss.fix >= 2) {
              notes->clock->note_place(local(gnss.latitude_rad, gnss.longitude_rad, 0));
            }
            if (has_covariance) {
              gnss.horizontal_accuracy_m =
                  log::if_positive(std::sqrt((covariance[0] + covariance[4]) / 2));
              gnss.vertical_accuracy_m = log::if_positive(std::sqrt(covariance[8]));
            }
            emit_with_velocity(*space, *stream, gnss, &Gnss::v_world_antenna_mps);
            return true;
          }};
}

Converter Motion::pose(const std::string& topic, std::string_view type) {
  Role role = pose_role(topic, type);
  log::Stream* twin = nullptr;
  // A filter's output is no sensor: it holds the IMU's and the others' errors.
  if (role.family == "odom" && bag_->odometry != "odom" &&
      !mentions(topic, {"filtered", "ekf", "ukf", "odometry/in", "odometry/gps"})) {
    if (bag_->odometry == "both") twin = &log_->stream<Pose>(role);
    role.family = "vio";
    role.rank = std::max(role.rank, 1);
  }
  auto* stream = &log_->stream<Pose>(role);
  const bool is_odometry = type == "nav_msgs/Odometry";
  return {stream, [this, stream, twin, is_odometry, notes = &bag_->topics[topic],
                   space = &namespaces_[namespace_of(topic)],
                   has_child = is_odometry || type == "geometry_msgs/TransformStamped",
                   has_attitude = type != "geometry_msgs/PointStamped"](Wire& wire, Time time_ns) {
            const log::Bytes child = has_child ? wire.text() : "";
            Pose pose{time_ns, wire.doubles<3>()};
            if (const Xyzw q = has_attitude ? wire.doubles<4>() : Xyzw{}; q != Xyzw{})
              pose.q_frame_body = q;
            if (is_odometry) {
              wire.skip_doubles(36);
              pose.v_frame_body_mps = log::rotate(pose.q_frame_body, wire.doubles<3>());
            }
            if (!wire.ok()) return false;
            if (bag_->is_learning) learn_from(pose, child, *notes);
            if (const auto& q = notes->turn) {
              pose = {time_ns, log::rotate(*q, pose.p_frame_body_m),
                      log::product(*q, pose.q_frame_body), log::rotate(*q, pose.v_frame_body_mps)};
            }
            if (is_odometry) {
              log_->emit(*stream, pose);
              if (twin != nullptr) log_->emit(*twin, pose);
            } else {
              emit_with_velocity(*space, *stream, pose, &Pose::v_frame_body_mps);
            }
            return true;
          }};
}

Converter Motion::twist(const std::string& topic) {
  auto* stream =
      &log_->stream<Twist>({.family = "twist", .topic = topic, .rank = Role::kOnRequest});
  const std::string name = topic.substr(namespace_of(topic).size());
  const bool is_in_world =
      name == "gps_vel" || name == "fix_velocity" || name == "vel" || name == "velocity_local";
  Namespace* space = is_in_world ? &namespaces_[namespace_of(topic)] : nullptr;
  return {stream, [this, stream, space, is_doppler = name != "velocity_local",
                   notes = &bag_->topics[topic]](Wire& wire, Time time_ns) {
            const Twist twist{time_ns, wire.doubles<3>(), wire.doubles<3>()};
            if (!wire.ok()) return false;
            log_->emit(*stream, twist);
            if (bag_->is_learning) notes->has_climb |= twist.linear_mps[2] != 0;
            if (space != nullptr) {
              space->velocity = twist;
              // MAVROS and NMEA drivers know only speed and course, and leave z at 0.
              if (is_doppler && !notes->has_climb) space->velocity.linear_mps[2] = kAbsent;
              space->release();
            }
            return true;
          }};
}

Converter Motion::converter(const std::string& topic, std::string_view type) {
  if (type == "sensor_msgs/NavSatFix") return fix(topic);
  if (type == "geometry_msgs/TwistStamped" || type == "geometry_msgs/TwistWithCovarianceStamped") {
    return twist(topic);
  }
  if (type == "nav_msgs/Odometry" || type == "geometry_msgs/PoseStamped" ||
      type == "geometry_msgs/PoseWithCovarianceStamped" ||
      type == "geometry_msgs/TransformStamped" ||
      (type == "geometry_msgs/PointStamped" && pose_role(topic, type).family == "truth")) {
    return pose(topic, type);
  }
  return {};
}

void Motion::finish() {
  for (auto& [name, space] : namespaces_) space.release();
}

}  // namespace tb::ros
