#pragma once

#include <tb/buffer.hpp>
#include <tb/message.hpp>

// What the plugins of laser SLAM pass to each other. A planar pose is x and y in metres, then yaw.

namespace tb {

/// A levelled scan, and where laser odometry puts it.
struct MatchedScan {
  Time time_ns = 0;
  Triple pose{};
  std::array<Triple, 3> step_covariance{};  ///< Of the step since the last scan, in its frame.
  /// Seen from the vehicle, the unit direction in which the scan says nothing; else zero.
  std::array<double, 2> blind{};
  /// Floats, four to a point: x and y from the vehicle, then the surface's normal or zero.
  tb_buffer points{};

  static constexpr const char* kType = "matched_scan";
  static void describe(Fields<MatchedScan>& f) {
    f.add("pose", &MatchedScan::pose);
    f.add("step_covariance", &MatchedScan::step_covariance);
    f.add("blind", &MatchedScan::blind);
    f.add("points", &MatchedScan::points);
  }
};

/// The result of SLAM, given when the input ends.
struct SlamMap {
  enum Shade : std::uint8_t { kOccupied = 0, kUnknown = 205, kFree = 254 };
  struct Waypoint {
    Time time_ns;
    Triple pose;
  };

  Time time_ns = 0;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  double cell_m = 0;
  std::array<double, 2> corner_m{};  ///< The lower left one.
  tb_buffer cells{};                 ///< A Shade for each, in rows from the top.
  tb_buffer path{};                  ///< A Waypoint for each scan.

  static constexpr const char* kType = "slam_map";
  static void describe(Fields<SlamMap>& f) {
    f.add("width", &SlamMap::width);
    f.add("height", &SlamMap::height);
    f.add("cell", &SlamMap::cell_m, "m");
    f.add("corner", &SlamMap::corner_m, "m");
    f.add("cells", &SlamMap::cells);
    f.add("path", &SlamMap::path);
  }
};

/// Velocity over the ground along the world's x and y, since the sample before.
struct GroundVelocity {
  Time time_ns = 0;
  std::array<double, 2> v_world_mps{};
  double quality = 0;  ///< From 0 to 1. At 0 the velocity means nothing.

  static constexpr const char* kType = "ground_velocity";
  static void describe(Fields<GroundVelocity>& f) {
    f.add("v", &GroundVelocity::v_world_mps, "m/s");
    f.add("quality", &GroundVelocity::quality);
  }
};

}  // namespace tb
