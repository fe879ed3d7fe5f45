#include <tb/fault.hpp>
#include <tb/geometry.hpp>
#include <tb/samples.hpp>

namespace {

/// The VIO starts again, with its origin and heading wherever the vehicle then is. The new frame
/// outlasts the fault; an intermittent one resets at the start of each period.
class VioReset final : public tb::Fault {
 public:
  explicit VioReset(tb::Setup& setup)
      : Fault(setup, {"vio"}),
        silence_s_(tb::draw(setup, "silence", {0}, tb::between(0, 1e6, "s"),
                            "How long it takes to start again")),
        announced_(setup.flag("announced", false, "Whether it counts the reset in `resets`")) {
    intercept(setup, tb::type_of<tb::Pose>(), "reset", silence_s_);
  }

 private:
  void corrupt(const tb::Message& message, double /*elapsed_s*/) override {
    if (!std::exchange(was_on_, true)) {
      restart_ns_ = tb::time_of(message) + tb::from_seconds(silence_s_);
    }
    send(message);
  }

  void spare(const tb::Message& message) override {
    was_on_ = false;
    send(message);
  }

  void send(const tb::Message& message) {
    auto& pose = copy_of<tb::Pose>(message);
    if (restart_ns_ != tb::kNever) {
      if (pose.time_ns < restart_ns_) return;
      restart(pose);
    }
    if (resets_ > 0) {
      pose.p_frame_body_m = tb::triple(q_new_old_ * (tb::vector(pose.p_frame_body_m) - origin_m_));
      pose.q_frame_body = tb::xyzw(q_new_old_ * tb::quaternion(pose.q_frame_body));
      pose.v_frame_body_mps = tb::triple(q_new_old_ * tb::vector(pose.v_frame_body_mps));
      pose.resets += announced_ ? resets_ : 0;
    }
    pass(message, &pose);
  }

  void restart(const tb::Pose& pose) {
    const double yaw_rad = tb::twist_about_z(tb::quaternion(pose.q_frame_body));
    q_new_old_ = tb::about_z(std::isnan(yaw_rad) ? 0 : -yaw_rad);
    origin_m_ = tb::vector(pose.p_frame_body_m);
    restart_ns_ = tb::kNever;
    ++resets_;
  }

  double silence_s_;
  bool announced_;
  bool was_on_ = false;
  tb::Time restart_ns_ = tb::kNever;
  std::uint32_t resets_ = 0;
  tb::Quaternion q_new_old_ = tb::Quaternion::Identity();
  tb::Vector3 origin_m_ = tb::Vector3::Zero();
};

}  // namespace

TB_PLUGIN(VioReset, "vio_reset", "A VIO starts again from a new origin and heading")
