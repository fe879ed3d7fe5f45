#pragma once

#include "topic.hpp"
#include "transforms.hpp"

namespace tb::ros {

/// What lasts from one pass over a bag to the next. A message says little of itself, so the first
/// survey gathers what the bag as a whole shows: its clocks, units and frames.
struct Bag {
  /// Declares the parameters that all sources of bags have.
  explicit Bag(Setup& setup);

  /// At the end of the first survey.
  void conclude(log::Contents& contents);

  std::string keys;  ///< The start of its parameters' keys, such as `source.log.`.
  std::map<std::string, std::string> stated_units;
  bool uses_transforms;
  std::string odometry;
  std::filesystem::path definitions;
  bool has_given_mounts = false;  ///< Of cameras, which are then in the IMU's own axes.

  bool is_learning = true;
  std::map<std::string, Notes> topics;
  Clocks clocks;
  Transforms transforms;
};

/// Sets the scale of each quantity: as the user states it, or as its values show beyond doubt.
void settle_units(Bag& bag, log::Contents& contents);
/// Pairs each topic that has only a gyro with one that has only an accelerometer. Returns whether
/// there were any.
bool pair_imu_halves(Bag& bag, log::Contents& contents);
/// Leaves out the range finders that the transforms show not to look down.
void sort_out_range_finders(Bag& bag);
/// Once there are channels: gives their sensors the rotations and lever arms of the transforms.
void settle_mounts(Bag& bag, log::Contents& contents);

}  // namespace tb::ros
