#pragma once

#include <guard/learned_noise.hpp>
#include <optional>
#include <tb/estimator.hpp>
#include <tb/protection.hpp>
#include <tb/state_blocks.hpp>

#include "adaptive_noise.hpp"
#include "imu_selector.hpp"
#include "navigator.hpp"
#include "step_counter.hpp"

namespace tb::eskf {

/// Connects sensor models to the filter: their extra states, their Jacobians, their frames. It is
/// the whole of `eskf`, and the high-rate half of the smoother.
class Fusion : public Estimator {
 public:
  explicit Fusion(Setup& setup, bool needs_measurements = true);

 protected:
  /// Where a model's own states are in the filter.
  struct Places {
    std::vector<int> extras;
    int clone = -1;
    int noise = -1;  ///< Among those that are learned.
  };

  void start() override;
  void state(Archive& archive) override;

  /// These `rows` of `residual`, a bit each, are about to be absorbed.
  virtual void on_fusing(const Aid& /*aid*/, const Message& /*measurement*/,
                         const tb_residual& /*residual*/, std::uint32_t /*rows*/,
                         double /*noise_scale*/) {}
  /// The present is now the earlier moment of this aid's next measurement.
  virtual void on_cloned(const Aid& /*aid*/) {}
  /// Some states were set afresh, so what was known of their past no longer holds.
  virtual void on_discontinuity() {}

  Navigator& navigator() { return navigator_; }
  Filter& filter() { return navigator_.filter(); }
  [[nodiscard]] const Places& places_of(const Aid& aid) const { return places_[aid.index]; }

 private:
  struct History {
    bool seen = false;
    std::uint32_t resets = 0;
  };
  using Extras = std::array<double, TB_MAX_EXTRAS>;

  void on_replay(std::uint32_t phase) override;
  void innovate(const Aid& aid, const Message& measurement) override;
  void commit(const Aid& aid, const Message& measurement, const tb_verdict& verdict) override;

  void take_imu(Inertial imu, const tb_verdict& verdict);
  void step(const Inertial& imu);
  void give();
  void take(const StateBlocks& given);
  void absorb(const Aid& aid, const Message& measurement, const tb_verdict& verdict,
              bool new_frame);
  void learn_noise(const Aid& aid, Time time_ns, const tb_verdict& verdict);
  void fuse(const Aid& aid, const Message& measurement, Axes axes, double noise_scale);
  Axes realign(const Aid& aid, const Message& measurement, Axes free, Axes anchored);
  void linearise(const Aid& aid, const Message& measurement);
  Extras extras_of(const Places& places);
  bool is_ready_for(const Aid& aid);
  [[nodiscard]] bool is_new_frame(const Aid& aid, const Message& measurement) const;
  [[nodiscard]] Axes row_axes() const;
  double nis();
  void express_as_velocity(Innovation& innovation);

  Navigator navigator_;
  Protection protection_;
  bool shares_frame_;
  bool heeds_imu_verdicts_;
  bool gives_velocities_;
  StepCounter steps_;
  std::uint32_t taken_blocks_ = 0;
  Output<StateBlocks> states_;
  Filter caught_up_;  ///< A copy, so that to read or record the states does not change the run.
  double share_ = 1;  ///< Of the IMU's information.
  Time taken_ns_ = kNever;
  ImuSelector imus_;
  double doubt_ = 0;  ///< In the IMU: the root of its noise scale, or 0.
  std::vector<Places> places_;
  std::vector<History> histories_;
  Names learned_;
  std::vector<AdaptiveNoise> noises_;
  std::vector<Time> noise_told_ns_;
  Output<LearnedNoise> learned_noises_;
  bool ready_ = false;  ///< For the measurement between `innovate` and `commit`.
  tb_residual residual_{};
  Linearised slopes_{&residual_, {}};
  std::optional<Vector3> before_rewind_m_;
};

}  // namespace tb::eskf
