#include <fmt/format.h>

#include <tb/horizon.hpp>
#include <tb/lens.hpp>
#include <tb/sensor.hpp>

#include "../../common/models/simple_models.hpp"
#include "overlay.hpp"
#include "tracker.hpp"

namespace {

using tb::Vector3;

constexpr int kWorkSizePx = 160;

/// Roll and pitch from the horizon in a forward camera. It uses no gyro.
class HorizonSensor final : public tb::Sensor {
 public:
  explicit HorizonSensor(tb::Setup& setup)
      : papers_method_(setup.choice("method", {"edge", "variance"},
                                    "Ours, or that of Simlinger and Ducard") == "variance"),
        tracker_{
            papers_method_,
            setup.number("search_angle", 0.2, tb::between(0.05, 3, "rad"), "About the last line"),
            setup.number("search_shift", 0.1, tb::between(0.02, 1),
                         "The same, as a share of the frame's height")},
        field_of_view_rad_(setup.number("field_of_view", 1.4, tb::between(0.05, 3, "rad"),
                                        "Across the frame, if no calibration comes")),
        q_imu_mount_(tb::read_rotation(
            setup, "Roll, pitch and yaw from looking forward, if the calibration has none")),
        noise_rad_(setup.number("noise", 0.02, tb::positive("rad"),
                                "How far the skyline is from the true horizon")) {
    read(setup, &HorizonSensor::prepare, this);
    setup.subscribe({"calibration", {input() + ".calibration"}, "Of the camera", TB_READ_OPTIONAL},
                    &HorizonSensor::calibrate, this);
    lines_ = setup.advertise<tb::Horizon>(setup.name(), input());
    ups_ = measure(setup, "tilt", model_);
    if (setup.flag("draw", false, "Also publish NAME.frames, with the line drawn on"))
      frames_ = setup.advertise<tb::Image>(setup.name() + ".frames");
  }

 private:
  void calibrate(const tb::CameraCalibration& camera) { camera_ = camera; }

  tb::CameraCalibration camera_for(const tb::Image& image) const {
    if (!camera_) {
      const double focal_px = image.width / 2.0 / std::tan(field_of_view_rad_ / 2);
      return {.focal_px = {focal_px, focal_px},
              .centre_px = {(image.width - 1) / 2.0, (image.height - 1) / 2.0}};
    }
    if (camera_->width != image.width || camera_->height != image.height) {
      throw tb::BadInput(fmt::format("{} has a frame of {}x{}, but its calibration is for {}x{}",
                                     input(), image.width, image.height, camera_->width,
                                     camera_->height));
    }
    return *camera_;
  }

  void prepare(const tb::Image& image) {
    const tb::CameraCalibration camera = camera_for(image);
    const std::uint64_t bytes =
        std::uint64_t{image.width} * image.height * image.channels * (image.bits / 8);
    tb::Horizon horizon{image.time_ns - tb::from_seconds(camera.delay_s)};
    if (bytes > 0 && image.pixels.size >= bytes) {
      picture_.reduce(image, kWorkSizePx, !papers_method_);
      if (const auto sighting = tracker_.track(picture_))
        interpret(*sighting, camera, image.width, horizon);
      if (frames_) {
        const tb::Buffer drawn(tb::horizon::with_line(image, horizon));
        frames_->publish({horizon.time_ns, image.width, image.height, 3, 8, drawn.view()});
      }
    }
    lines_.publish(horizon);
  }

  void interpret(const tb::horizon::Sighting& sighting, const tb::CameraCalibration& camera,
                 std::uint32_t width_px, tb::Horizon& horizon) const {
    const double factor = picture_.factor();
    const double sine = std::sin(sighting.line.angle_rad);
    const double cosine = std::cos(sighting.line.angle_rad);
    const double foot_u =
        (((picture_.width() * factor) - 1) / 2) + (factor * sighting.line.distance_px * sine);
    const double foot_v =
        (((picture_.height() * factor) - 1) / 2) + (factor * sighting.line.distance_px * cosine);
    horizon.y_left_px = foot_v + (foot_u * sine / cosine);
    horizon.y_right_px = foot_v - ((width_px - 1 - foot_u) * sine / cosine);

    // Two rays to the horizon span the level plane. A line fitted to a gentle curve meets it here.
    const double half_px = 0.29 * factor * std::min(picture_.width(), picture_.height());
    const auto left =
        tb::bearing_of(camera, foot_u - (half_px * cosine), foot_v + (half_px * sine));
    const auto right =
        tb::bearing_of(camera, foot_u + (half_px * cosine), foot_v - (half_px * sine));
    if (!left || !right) return;
    const tb::Quaternion q_forward_camera(0.5, -0.5, 0.5, -0.5);
    const tb::Quaternion q_imu_camera = std::isnan(camera.q_imu_camera[3])
                                            ? q_imu_mount_ * q_forward_camera
                                            : tb::quaternion(camera.q_imu_camera);
    const Vector3 up = q_imu_camera * tb::vector(*right).cross(tb::vector(*left)).normalized();
    horizon.roll_rad = std::atan2(up.y(), up.z());
    horizon.pitch_rad = std::atan2(-up.x(), std::hypot(up.y(), up.z()));
    horizon.sigma_rad = std::hypot(noise_rad_, sighting.angle_sigma_rad,
                                   factor * sighting.distance_sigma_px / camera.focal_px[1]);
    horizon.valid = 1;
    ups_.publish({horizon.time_ns, tb::triple(up), horizon.sigma_rad});
  }

  bool papers_method_;
  tb::horizon::Tracker tracker_;
  double field_of_view_rad_;
  tb::Quaternion q_imu_mount_;
  double noise_rad_;
  std::optional<tb::CameraCalibration> camera_;
  tb::horizon::Picture picture_;
  tb::TiltModel model_;
  tb::Output<tb::Horizon> lines_;
  tb::Output<tb::Up> ups_;
  std::optional<tb::Output<tb::Image>> frames_;
};

}  // namespace

TB_PLUGIN(HorizonSensor, "horizon", "Roll and pitch from the horizon in a forward camera")
