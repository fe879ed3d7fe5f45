#pragma once

#include <tb/source.hpp>
#include <tb/topic.hpp>

#include "../../common/camera/calibration.hpp"
#include "../../common/camera/files.hpp"

namespace tb::camera {

/// What sources of one camera share: its channel, its calibration and its one topic.
class Source : public tb::Source {
 protected:
  Source(Setup& setup, const char* path_help) : path_(setup.path("path", path_help)) {
    const std::string name =
        setup.text("channel", own_channel(setup, "cam0"), "Channel to publish");
    images_ = setup.advertise<Image>(name, name);
    topics_ = setup.advertise<Topic>(setup.name() + ".topics");
    topic_.name = Text<256>(path_.filename().string());
    topic_.type = Text<128>(Image::kType);
    topic_.channels = Text<128>(name);
    const auto given = given_calibrations(setup, name).by_name;
    if (given.contains(name)) {
      calibration_ = given.at(name);
      calibrations_ = setup.advertise<CameraCalibration>(name + ".calibration");
    } else if (!given.empty()) {
      setup.refuse("calibration", "it describes no camera named " + name);
    }
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] bool is_read() const { return images_.is_read(); }
  [[nodiscard]] std::uint64_t frames() const { return topic_.count; }

  /// The picture may be empty if nothing reads it.
  void publish(Time time_ns, Picture picture) {
    if (topic_.count++ == 0) topic_.first_ns = time_ns;
    if (topic_.count == 1 && calibration_) {
      calibration_->time_ns = time_ns;
      calibrations_.publish(*calibration_);
    }
    picture.image.time_ns = topic_.last_ns = time_ns;
    if (picture) images_.publish(picture.image);
  }

  /// What `read` returns at the end.
  [[nodiscard]] bool end() const {
    if (topic_.count == 0) throw BadInput(path_.string() + ": no image in it can be decoded");
    if (topics_.is_read()) topics_.publish(topic_, topic_.last_ns);
    return false;
  }

 private:
  std::filesystem::path path_;
  Output<Image> images_;
  std::optional<CameraCalibration> calibration_;
  Output<CameraCalibration> calibrations_;
  Topic topic_;
  Output<Topic> topics_;
};

}  // namespace tb::camera
