#pragma once

#include <tb/message.hpp>

// Raw samples, as sources publish them: SI units, an east-north-up world, forward-left-up bodies
// and Hamilton quaternions.

namespace tb {

inline constexpr double kGravity = 9.80665;

struct Imu {
  Time time_ns = 0;
  Triple gyro_radps{};
  Triple accel_mps2{};  ///< Specific force: at rest it points up.

  static constexpr const char* kType = "imu";
  static void describe(Fields<Imu>& f) {
    f.add("gyro", &Imu::gyro_radps, "rad/s");
    f.add("accel", &Imu::accel_mps2, "m/s^2");
  }
};

/// The pose of a body in some gravity-aligned frame: VIO, odometry, motion capture or truth.
struct Pose {
  Time time_ns = 0;
  Triple p_frame_body_m{};
  Xyzw q_frame_body{kAbsent, kAbsent, kAbsent, kAbsent};
  Triple v_frame_body_mps = kAbsentTriple;
  std::uint32_t resets = 0;  ///< Changes when the sensor knows that its frame has moved.

  static constexpr const char* kType = "pose";
  static void describe(Fields<Pose>& f) {
    f.add("p", &Pose::p_frame_body_m, "m");
    f.add_optional("q", &Pose::q_frame_body);
    f.add_optional("v", &Pose::v_frame_body_mps, "m/s");
    f.add("resets", &Pose::resets);
  }
};

/// A GNSS solution. Without a 3D fix, `fix` is below 3 and the rest means nothing.
struct Gnss {
  Time time_ns = 0;
  double latitude_rad = 0;
  double longitude_rad = 0;
  double altitude_m = 0;
  Triple v_world_antenna_mps = kAbsentTriple;  ///< From Doppler. Some give no vertical part.
  double horizontal_accuracy_m = kAbsent;      ///< One sigma, as the receiver claims.
  double vertical_accuracy_m = kAbsent;
  double speed_accuracy_mps = kAbsent;
  double hdop = kAbsent;
  std::uint32_t fix = 3;  ///< As in MAVLink: 2 is 2D, 3 is 3D, 4 is DGPS, 5 and 6 are RTK.
  std::uint32_t satellites = 0;

  static constexpr const char* kType = "gnss";
  static void describe(Fields<Gnss>& f) {
    f.add("latitude", &Gnss::latitude_rad, "rad");
    f.add("longitude", &Gnss::longitude_rad, "rad");
    f.add("altitude", &Gnss::altitude_m, "m");
    f.add_optional("v", &Gnss::v_world_antenna_mps, "m/s");
    f.add_optional("horizontal_accuracy", &Gnss::horizontal_accuracy_m, "m");
    f.add_optional("vertical_accuracy", &Gnss::vertical_accuracy_m, "m");
    f.add_optional("speed_accuracy", &Gnss::speed_accuracy_mps, "m/s");
    f.add_optional("hdop", &Gnss::hdop);
    f.add("fix", &Gnss::fix);
    f.add("satellites", &Gnss::satellites);
  }
};

struct Baro {
  Time time_ns = 0;
  double pressure_pa = 0;
  double temperature_k = kAbsent;

  static constexpr const char* kType = "baro";
  static void describe(Fields<Baro>& f) {
    f.add("pressure", &Baro::pressure_pa, "Pa");
    f.add_optional("temperature", &Baro::temperature_k, "K");
  }
};

/// In the International Standard Atmosphere, up to 11 km.
inline double standard_altitude_m(double pressure_pa) {
  return 44330.77 * (1 - std::pow(pressure_pa / 101325, 0.190263));
}
inline double standard_pressure_pa(double altitude_m) {
  return 101325 * std::pow(1 - (altitude_m / 44330.77), 1 / 0.190263);
}

struct Mag {
  Time time_ns = 0;
  Triple field_tesla{};

  static constexpr const char* kType = "mag";
  static void describe(Fields<Mag>& f) { f.add("field", &Mag::field_tesla, "T"); }
};

/// The distance along a range finder's beam. Sources leave out readings marked invalid.
struct Distance {
  Time time_ns = 0;
  double range_m = 0;

  static constexpr const char* kType = "range";
  static void describe(Fields<Distance>& f) { f.add("range", &Distance::range_m, "m"); }
};

/// A downward optical-flow sensor. The flow is the rate of turn about the body's x and y axes that
/// would move the image as it moved. At height h: flow = (gyro_x + v_y / h, gyro_y - v_x / h).
struct Flow {
  Time time_ns = 0;
  std::array<double, 2> flow_radps{};
  std::array<double, 2> gyro_radps{kAbsent, kAbsent};  ///< From the sensor's own gyro.
  double range_m = kAbsent;
  double quality = 1;  ///< From 0 to 1.

  static constexpr const char* kType = "flow";
  static void describe(Fields<Flow>& f) {
    f.add("flow", &Flow::flow_radps, "rad/s");
    f.add_optional("gyro", &Flow::gyro_radps, "rad/s");
    f.add_optional("range", &Flow::range_m, "m");
    f.add_optional("quality", &Flow::quality);
  }
};

/// One event seen by two clocks: `time_ns` on a source's own, `reference_ns` on the run's timeline.
struct SyncPulse {
  Time time_ns = 0;
  Time reference_ns = 0;

  static constexpr const char* kType = "sync";
  static void describe(Fields<SyncPulse>& f) { f.add_time("reference", &SyncPulse::reference_ns); }
};

}  // namespace tb
