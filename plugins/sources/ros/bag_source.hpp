#pragma once

#include "../../common/log/source.hpp"
#include "bag.hpp"

namespace tb::ros {

/// A source of bags in one kind of file. `Reader` is made from the contents and the Bag.
template <class Reader>
class BagSource : public log::Source {
 public:
  BagSource(Setup& setup, const std::filesystem::path& file)
      : BagSource(setup, file, camera::given_calibrations(setup)) {}

 private:
  BagSource(Setup& setup, const std::filesystem::path& file, const log::Cameras& cameras)
      : log::Source(setup, file, opener(setup, cameras), cameras) {}

  static Open opener(Setup& setup, const log::Cameras& cameras) {
    const auto bag = std::make_shared<Bag>(setup);
    for (const auto& [name, camera] : cameras.by_name) {
      bag->has_given_mounts |= !std::isnan(camera.q_imu_camera[3]);
    }
    return [bag](log::Contents& contents) { return std::make_unique<Reader>(contents, *bag); };
  }
};

}  // namespace tb::ros
