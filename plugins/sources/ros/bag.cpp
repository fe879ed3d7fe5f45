#include "bag.hpp"

namespace tb::ros {

Bag::Bag(Setup& setup)
    : keys("source." + setup.name() + "."),
      stated_units(setup.table(
          "units",
          "Of a bag's gyro, accel, pressure or field, as in gyro = 'deg/s' or '/imu:accel' = 'g'")),
      uses_transforms(setup.flag("transforms", true, "Take mounts from a bag's /tf_static")),
      odometry(setup.choice("odometry", {"odom", "vio", "both"},
                            "Channel for a bag's Odometry whose name does not tell")),
      definitions(setup.path("definitions",
                             "Folder of .msg files, for a bag of px4_msgs that has none", false)) {}

void Bag::conclude(log::Contents& contents) {
  is_learning = false;
  contents.needs_another_survey |= clocks.fit(contents);
  contents.needs_another_survey |= pair_imu_halves(*this, contents);
  settle_units(*this, contents);
  sort_out_range_finders(*this);
  contents.on_channels = [this, &contents] { settle_mounts(*this, contents); };
}

}  // namespace tb::ros
