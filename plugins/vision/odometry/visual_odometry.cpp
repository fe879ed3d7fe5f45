#include "inertial_span.hpp"
#include "odometer.hpp"

namespace tb::vision {
namespace {

Odometer::Settings read_settings(Setup& setup) {
  Odometer::Settings s;
  s.keyframes = setup.integer("keyframes", s.keyframes, between(2, 30), "How many are adjusted");
  s.parallax_rad = setup.number("parallax", s.parallax_rad, between(0, 1, "rad"),
                                "Baseline over median depth that makes a keyframe");
  s.least_features = setup.integer("least_features", s.least_features, between(6, 5000),
                                   "With fewer that fit, tracking is lost");
  s.scene_depth_m = setup.number("scene_depth", s.scene_depth_m, between(0.01, 1e4, "m"),
                                 "A guess, which sets the scale until a range comes");
  s.beam_camera = vector(setup.triple("beam", triple(s.beam_camera), between(-1e3, 1e3),
                                      "Of the range finder, in the frame right-down-forward"));
  if (s.beam_camera.isZero()) setup.refuse("beam", "a direction cannot be zero");
  s.beam_camera.normalize();
  s.range_sigma_m =
      setup.number("range_noise", s.range_sigma_m, between(1e-6, 1e3, "m"), "Of a reading");
  s.scale_drift = setup.number("scale_drift", s.scale_drift, between(0, 10, "1/sqrt(s)"),
                               "Of the map, with 100 features");
  return s;
}

class VisualOdometry final : public Sensor {
 public:
  explicit VisualOdometry(Setup& setup)
      : odometer_(read_settings(setup)),
        // A little short, so that jitter does not skip an image that is just due.
        spacing_ns_(from_seconds(
            0.9 / setup.number("rate", 10, between(1, 1e4, "Hz"), "Of steps, at most"))) {
    setup.subscribe(
        {"features", {"*.features"}, "The camera's features", TB_READ_ONE}, type_of<FeatureFrame>(),
        {.receive = [this](const Message& it) { look(payload<FeatureFrame>(it)); },
         .connect =
             [this, &setup](const Channel& features) {
               steps_ = setup.advertise<OdometryStep>(setup.name() + ".steps", features.sensor);
             }});
    setup.subscribe({"imu",
                     {"imu0.inertial"},
                     "Its gyro gives each fit a first guess",
                     TB_READ_OPTIONAL | TB_READ_ONE},
                    &InertialSpan::take, &inertial_);
  }

 private:
  void state(Archive& archive) override {
    archive(odometer_, inertial_, last_ns_, frames_, tracked_, ranged_);
  }

  void look(const FeatureFrame& frame) {
    if (frame.time_ns - spacing_ns_ <= last_ns_) return;
    const Time from_ns = frames_++ == 0 ? frame.time_ns : last_ns_;
    last_ns_ = frame.time_ns;
    const OdometryStep step =
        odometer_.take(frame, inertial_.between(from_ns, frame.time_ns).q_before_now);
    tracked_ += step.tracked;
    ranged_ |= !std::isnan(step.scale_miss);
    steps_.publish(step);
  }

  void finish() override {
    if (frames_ == 0) return;
    summarise("tracked_share", host()->instance, tracked_ / frames_);
    if (!ranged_) inform("no range reached the map, so its scale is the guess `scene_depth`");
  }

  Odometer odometer_;
  Time spacing_ns_;
  InertialSpan inertial_;
  Output<OdometryStep> steps_;
  Time last_ns_ = kNever;
  double frames_ = 0;
  double tracked_ = 0;
  bool ranged_ = false;
};

}  // namespace
}  // namespace tb::vision

TB_PLUGIN(tb::vision::VisualOdometry, "visual_odometry",
          "Steps from one camera's features, scaled by a range finder")
