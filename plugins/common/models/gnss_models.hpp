#pragma once

#include <tb/model.hpp>

namespace tb {

/// A position or a velocity of the antenna, in the world frame.
struct GnssVector {
  Time time_ns = 0;
  Triple value{};  ///< The third is absent if the receiver gives none.
  double horizontal_sigma = 0;
  double vertical_sigma = 0;
  double admitted_sigma = 0;  ///< Of the slow vertical error that a poor fix has on top.

  static constexpr const char* kType = "gnss_vector";
  static void describe(Fields<GnssVector>& f) {
    f.add_optional("value", &GnssVector::value);
    f.add("horizontal_sigma", &GnssVector::horizontal_sigma);
    f.add("vertical_sigma", &GnssVector::vertical_sigma);
    f.add("admitted_sigma", &GnssVector::admitted_sigma);
  }
};

struct GnssSettings {
  Vector3 p_imu_antenna_m = Vector3::Zero();
  double timing_sigma_s = 0;
  double horizontal_wander_m = 0;
  double vertical_wander_m = 0;
  double wander_time_s = 1;
};

/// z = p + R arm + wander. Most of a receiver's error changes slowly. Were it taken as white noise,
/// the filter would average it and claim centimetres, so it is three Gauss-Markov states.
/// A fourth, times `admitted_sigma`, is the height's further error while the fix is poor. It starts
/// at zero, so that the height stays relative to the first fix instead of following later ones.
class GnssPositionModel final : public Model<GnssVector> {
 public:
  GnssPositionModel(const std::string& name, const GnssSettings& settings);

  void evaluate(const GnssVector& fix, const Point& point, Residual& out) const override;
  void align(const GnssVector& fix, Alignment& alignment) const override;

 private:
  GnssSettings settings_;
};

/// z = v + R (rate x arm). A poor fix's climb rate has a slow error too, as its height has.
class GnssVelocityModel final : public Model<GnssVector> {
 public:
  GnssVelocityModel(const std::string& name, GnssSettings settings);

  void evaluate(const GnssVector& fix, const Point& point, Residual& out) const override;
  void align(const GnssVector& fix, Alignment& alignment) const override;

 private:
  GnssSettings settings_;
};

}  // namespace tb
