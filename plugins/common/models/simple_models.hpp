#pragma once

#include <tb/model.hpp>

namespace tb {

/// A vector in the IMU frame whose bearing in the world is known.
struct Pointer {
  Time time_ns = 0;
  Triple direction_imu{};
  double bearing_rad = 0;  ///< Clockwise from north.

  static constexpr const char* kType = "pointer";
  static void describe(Fields<Pointer>& f) {
    f.add("direction", &Pointer::direction_imu);
    f.add("bearing", &Pointer::bearing_rad, "rad");
  }
};

/// z = the bearing of R direction, less an offset. For a compass the offset holds what is unknown
/// of the declination and the mounting; it is learned whenever the vehicle accelerates under GNSS.
class HeadingModel final : public Model<Pointer> {
 public:
  HeadingModel(const std::string& name, double sigma_rad, double offset_sigma_rad,
               double offset_drift);

  void evaluate(const Pointer& pointer, const Point& point, Residual& out) const override;
  void align(const Pointer& pointer, Alignment& alignment) const override;

 private:
  double sigma_rad_;
};

/// Which way is up, in the IMU frame.
struct Up {
  Time time_ns = 0;
  Triple direction_imu{0, 0, 1};
  double sigma_rad = 0;

  static constexpr const char* kType = "up";
  static void describe(Fields<Up>& f) {
    f.add("direction", &Up::direction_imu);
    f.add("sigma", &Up::sigma_rad, "rad");
  }
};

/// The turn about the world's x and y axes that would bring R up to the vertical. It has two rows
/// only: a horizon says nothing of yaw, and a third would make yaw drift look like a fault.
class TiltModel final : public Model<Up> {
 public:
  void evaluate(const Up& up, const Point& point, Residual& out) const override;
  void align(const Up& up, Alignment& alignment) const override;
};

/// The vehicle is at rest.
struct Rest {
  Time time_ns = 0;

  static constexpr const char* kType = "rest";
  static void describe(Fields<Rest>& /*fields*/) {}
};

/// 0 = v
class RestModel final : public Model<Rest> {
 public:
  explicit RestModel(double sigma_mps) : RestModel(Vector3::Constant(sigma_mps)) {}
  explicit RestModel(Vector3 sigmas_mps) : sigmas_mps_(std::move(sigmas_mps)) {}

  void evaluate(const Rest& rest, const Point& point, Residual& out) const override;

 private:
  Vector3 sigmas_mps_;
};

}  // namespace tb
