#pragma once

#include <tb/buffer.hpp>
#include <tb/message.hpp>

// Raw samples of cameras and lasers. Their bulk data passes by reference; see tb::Buffer.

namespace tb {

/// Rows from the top, with no padding. Colour is blue, green, red; 16-bit values are native.
struct Image {
  Time time_ns = 0;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t channels = 1;  ///< 1 or 3
  std::uint32_t bits = 8;      ///< 8 or 16
  tb_buffer pixels{};

  static constexpr const char* kType = "image";
  static void describe(Fields<Image>& f) {
    f.add("width", &Image::width, "px");
    f.add("height", &Image::height, "px");
    f.add("channels", &Image::channels);
    f.add("bits", &Image::bits);
    f.add("pixels", &Image::pixels);
  }
};

/// On `camN.calibration`, before the first image. The camera's frame is right-down-forward.
struct CameraCalibration {
  enum Lens : std::uint8_t { kRadialTangential = 0, kFisheye = 1 };

  Time time_ns = 0;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t lens = kRadialTangential;
  std::array<double, 2> focal_px{};
  std::array<double, 2> centre_px{};
  std::array<double, 5> distortion{};  ///< k1, k2, p1, p2, k3; or k1 to k4 for a fisheye.
  Triple p_imu_camera_m = kAbsentTriple;
  Xyzw q_imu_camera{kAbsent, kAbsent, kAbsent, kAbsent};
  double delay_s = 0;  ///< By how much the images' stamps are late.

  static constexpr const char* kType = "camera_calibration";
  static void describe(Fields<CameraCalibration>& f) {
    f.add("width", &CameraCalibration::width, "px");
    f.add("height", &CameraCalibration::height, "px");
    f.add("lens", &CameraCalibration::lens);
    f.add("focal", &CameraCalibration::focal_px, "px");
    f.add("centre", &CameraCalibration::centre_px, "px");
    f.add("distortion", &CameraCalibration::distortion);
    f.add_optional("p", &CameraCalibration::p_imu_camera_m, "m");
    f.add_optional("q", &CameraCalibration::q_imu_camera);
    f.add("delay", &CameraCalibration::delay_s, "s");
  }
};

/// One feature in one image. Those of an image share its time.
struct Track {
  Time time_ns = 0;
  std::int64_t id = 0;
  double u_px = 0;
  double v_px = 0;
  double depth_m = kAbsent;

  static constexpr const char* kType = "track";
  static void describe(Fields<Track>& f) {
    f.type_flags = TB_TYPE_SHARES_TIME;
    f.add("id", &Track::id);
    f.add("u", &Track::u_px, "px");
    f.add("v", &Track::v_px, "px");
    f.add_optional("depth", &Track::depth_m, "m");
  }
};

/// A planar laser scan, anticlockwise about the laser's z axis from its x axis.
struct Scan {
  Time time_ns = 0;
  double first_angle_rad = 0;
  double angle_step_rad = 0;
  double max_range_m = 0;
  tb_buffer ranges_m{};  ///< Floats. A beam with no return is infinite.

  static constexpr const char* kType = "scan";
  static void describe(Fields<Scan>& f) {
    f.add("first_angle", &Scan::first_angle_rad, "rad");
    f.add("angle_step", &Scan::angle_step_rad, "rad");
    f.add("max_range", &Scan::max_range_m, "m");
    f.add("ranges", &Scan::ranges_m, "m");
  }
};

}  // namespace tb
