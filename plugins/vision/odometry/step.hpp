#pragma once

#include <tb/message.hpp>

namespace tb {

/// How the IMU's frame moved from one image to the next, seen from the first, on `NAME.steps`.
/// Odometry that gives only poses leaves the optional fields out.
struct OdometryStep {
  Time time_ns = 0;
  double span_s = 0;
  Triple p_before_now_m{};
  Xyzw q_before_now{0, 0, 0, 1};
  std::uint32_t tracked = 0;  ///< If 0, nothing was measured, and the step is only a guess.

  double inliers = kAbsent;                 ///< Features of this image that fit the map.
  double kept_share = kAbsent;              ///< Of those of the image before.
  double misfit_rad = kAbsent;              ///< Their RMS residual, on each axis.
  double depth_m = kAbsent;                 ///< Their median distance.
  double map_age_s = kAbsent;               ///< Since tracking was last lost.
  double scale_sigma = kAbsent;             ///< Of the log of the scale, given a range finder.
  double scale_miss = kAbsent;              ///< log(range finder / map), before it was absorbed.
  Triple position_sigma_m = kAbsentTriple;  ///< From the features' number, spread and misfit.
  Triple attitude_sigma_rad = kAbsentTriple;

  static constexpr const char* kType = "odometry_step";
  static void describe(Fields<OdometryStep>& f) {
    f.add("span", &OdometryStep::span_s, "s");
    f.add("p", &OdometryStep::p_before_now_m, "m");
    f.add("q", &OdometryStep::q_before_now);
    f.add("tracked", &OdometryStep::tracked);
    f.add_optional("inliers", &OdometryStep::inliers);
    f.add_optional("kept", &OdometryStep::kept_share);
    f.add_optional("misfit", &OdometryStep::misfit_rad, "rad");
    f.add_optional("depth", &OdometryStep::depth_m, "m");
    f.add_optional("map_age", &OdometryStep::map_age_s, "s");
    f.add_optional("scale_sigma", &OdometryStep::scale_sigma);
    f.add_optional("scale_miss", &OdometryStep::scale_miss);
    f.add_optional("position_sigma", &OdometryStep::position_sigma_m, "m");
    f.add_optional("attitude_sigma", &OdometryStep::attitude_sigma_rad, "rad");
  }
};

}  // namespace tb
