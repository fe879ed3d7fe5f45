#pragma once

#include <numbers>
#include <tb/draw.hpp>

#include "chance.hpp"

namespace tb::sim {

/// A steady wind, and gusts that are half as strong vertically.
class Wind {
 public:
  explicit Wind(Setup& setup)
      : speed_mps_(draw(setup, "wind.speed", {0}, between(0, 50, "m/s"), "Mean")),
        towards_rad_(draw(setup, "wind.direction", {-std::numbers::pi, std::numbers::pi},
                          between(-7, 7, "rad"), "Where it blows to, anticlockwise from east")),
        gust_mps_(speed_mps_ * setup.number("wind.gusts", 0.2, between(0, 2),
                                            "One sigma of the gusts, as a share of the mean")),
        gust_time_s_(setup.number("wind.gust_time", 4, positive("s"), "Correlation time")),
        mean_mps_(speed_mps_ * std::cos(towards_rad_), speed_mps_ * std::sin(towards_rad_), 0),
        gusts_(Random(setup.seed()).branch("wind")),
        smooth_(gusts_.value()) {}

  Vector3 advance(double dt) {
    // Eddies smaller than the vehicle average out over it.
    constexpr double kSmoothingS = 0.2;
    smooth_ += dt / kSmoothingS * (gusts_.advance(dt / gust_time_s_) - smooth_);
    return mean_mps_ + gust_mps_ * Vector3(smooth_.x(), smooth_.y(), smooth_.z() / 2);
  }

 private:
  double speed_mps_;
  double towards_rad_;
  double gust_mps_;
  double gust_time_s_;
  Vector3 mean_mps_;
  Wander gusts_;
  Vector3 smooth_;
};

}  // namespace tb::sim
