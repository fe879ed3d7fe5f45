#pragma once

#include <tb/samples.hpp>

namespace tb::table {

/// What a table may hold in place of a message's own fields, or beside them.
struct Extras {
  Time time_ns = 0;
  double roll_rad = kAbsent;
  double pitch_rad = kAbsent;
  double yaw_rad = kAbsent;
  double speed_mps = kAbsent;
  double course_rad = kAbsent;  ///< Clockwise from north.
  double velocity_valid = kAbsent;
  double instance = kAbsent;  ///< Of the sensor, where one table has the rows of several.

  static constexpr const char* kType = "extras";
  static void describe(Fields<Extras>& f) {
    f.add_optional("roll", &Extras::roll_rad, "rad");
    f.add_optional("pitch", &Extras::pitch_rad, "rad");
    f.add_optional("yaw", &Extras::yaw_rad, "rad");
    f.add_optional("speed", &Extras::speed_mps, "m/s");
    f.add_optional("course", &Extras::course_rad, "rad");
    f.add_optional("velocity_valid", &Extras::velocity_valid);
    f.add_optional("instance", &Extras::instance);
  }

  /// Before the message's frame is converted.
  void complete(Pose& pose) const;
  /// After it is.
  void complete(Gnss& gnss) const;
};

}  // namespace tb::table
