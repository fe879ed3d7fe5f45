#include <Eigen/Cholesky>
#include <bit>
#include <tb/estimate.hpp>
#include <tb/plugin.hpp>

#include "common/blocks.hpp"

namespace {

using tb::StateBlocks;

constexpr std::size_t kMostWaiting = 10'000;

/// P^-1 = P1^-1 + P2^-1 and x = P (P1^-1 x1 + P2^-1 x2), in a form that allows a singular P.
void merge(StateBlocks& sum, const StateBlocks& part) {
  const tb::Covariance P = covariance_of(sum);
  const tb::Covariance gain = (P + covariance_of(part)).ldlt().solve(P).transpose();
  tb::State state = state_of(sum);
  const tb::Error correction = gain * difference(state_of(part), state);
  state.correct(correction.data());
  const tb::Covariance merged = gain * covariance_of(part);
  fill(sum, state, (merged + merged.transpose()) / 2);
  sum.known_axes |= part.known_axes;
  sum.fused_sensors |= part.fused_sensors;
}

/// The master of a federated filter (Carlson, 1990). Its sub-filters run on one IMU, each with
/// sensors of its own. A reset gives each of n the merged state with n times its covariance, and n
/// times the IMU's noise, so that their information adds up to no more than there is.
class Federated final : public tb::Plugin {
 public:
  static constexpr const char* kKind = "estimator";

  explicit Federated(tb::Setup& setup)
      : period_ns_(setup.duration(
            "reset_period", 1,
            "0 resets only when a sub-filter joins, which keeps a fault within its own")),
        critical_(setup.texts("drop_for", {"*"},
                              "Sensors whose failure drops the sub-filter that fuses them")),
        estimates_(setup.advertise<tb::Estimate>(setup.name() + ".estimate")),
        resets_(setup.advertise<StateBlocks>(setup.name() + ".reset")) {
    setup.subscribe(
        {"parts", {"*.state"}, "States of the sub-filters"}, tb::type_of<StateBlocks>(),
        {.receive = [this](const tb::Message& it) { gather(tb::payload<StateBlocks>(it)); },
         .connect = [this](const tb::Channel& it) { parts_.push_back({&it, {}}); }});
  }

 private:
  struct Part {
    const tb::Channel* channel;
    tb::Ring<StateBlocks> waiting;
    bool has_share = false;
    bool dropped = false;
    std::uint32_t resets = 0;

    void state(tb::Archive& archive) { archive(waiting, has_share, dropped, resets); }
  };

  void start() override {
    if (resets_.channel().readers >= parts_.size()) return;
    throw tb::BadInput(std::string("each sub-filter needs take = \"") + resets_.channel().name +
                       "\"");
  }

  void state(tb::Archive& archive) override { archive(parts_, reset_ns_, last_, steps_); }

  /// Sub-filters may lag by different times, so a state waits for the others of its moment.
  void gather(const StateBlocks& given) {
    auto& waiting = std::ranges::find(parts_, &channel(), &Part::channel)->waiting;
    if (waiting.size() == kMostWaiting)
      throw tb::BadInput("the sub-filters must all run on one IMU");
    waiting.extend() = given;
    while (std::ranges::none_of(parts_, [](const Part& it) { return it.waiting.empty(); })) {
      const auto time_of = [](const Part& it) { return it.waiting[0].time_ns; };
      const auto [oldest, newest] = std::ranges::minmax_element(parts_, {}, time_of);
      if (time_of(*oldest) == time_of(*newest)) fuse();
      oldest->waiting.pop_front();
    }
  }

  [[nodiscard]] bool has_failed(const StateBlocks& part) const {
    bool failed = false;
    tb::for_each_sensor(part.fused_sensors & ~part.inertial_sensors, [&](std::uint64_t sensor) {
      failed |= faults().convicted(sensor) != 0 && tb::matches_any(critical_, names_of(sensor));
    });
    return failed;
  }

  /// With nothing else left, a failed sub-filter is still the best there is.
  void note_failures() {
    const bool all = std::ranges::all_of(
        parts_, [&](const Part& it) { return !it.has_share || has_failed(it.waiting[0]); });
    for (Part& part : parts_) {
      const bool dropped =
          has_failed(part.waiting[0]) && !(all && (part.has_share || reset_ns_ == tb::kNever));
      if (std::exchange(part.dropped, dropped) || !dropped) continue;
      const std::uint64_t own = part.waiting[0].fused_sensors & ~part.waiting[0].inertial_sensors;
      host()->announce(host(), own, "sub-filter dropped");
    }
  }

  /// Two states can be merged if they stem from one reset, and neither has changed its frame since.
  void fuse() {
    note_failures();
    const auto standing = [&](const Part& it) {
      return std::tuple(!it.dropped, it.has_share, std::popcount(it.waiting[0].absolute_axes),
                        std::popcount(it.waiting[0].known_axes), it.waiting[0].taken_ns);
    };
    const Part& best = *std::ranges::max_element(parts_, {}, standing);
    StateBlocks sum = best.waiting[0];
    bool wanted =
        reset_ns_ == tb::kNever || (period_ns_ > 0 && sum.time_ns - reset_ns_ >= period_ns_);
    for (Part& part : parts_) {
      const StateBlocks& it = part.waiting[0];
      if (std::exchange(part.resets, it.resets) != it.resets && &part == &best) step_to(sum);
      if (&part == &best || part.dropped) continue;
      refuse_overlap(sum, it);
      const bool fits =
          part.has_share && it.taken_ns == sum.taken_ns && it.absolute_axes == sum.absolute_axes;
      if (fits) merge(sum, it);
      wanted |= !fits;
    }
    for (Part& part : parts_) part.has_share &= !part.dropped;
    publish(sum);
    if (wanted && sum.taken_ns == reset_ns_) reset(sum);
  }

  void refuse_overlap(const StateBlocks& a, const StateBlocks& b) const {
    const std::uint64_t both = a.fused_sensors & b.fused_sensors & ~a.inertial_sensors;
    if (both != 0)
      throw tb::BadInput("two sub-filters fuse " + names_of(both) +
                         ", so it would count twice; see their `fuse`");
  }

  void step_to(const StateBlocks& sum) {
    ++steps_;
    last_.last_step_m = tb::triple(tb::vector(sum.p_world_imu_m) - tb::vector(last_.p_world_imu_m));
  }

  /// A dropped sub-filter takes it too, so that its innovations show when its sensor has recovered.
  void reset(StateBlocks sum) {
    for (Part& part : parts_) part.has_share = !part.dropped;
    sum.share = 1 / static_cast<double>(std::ranges::count(parts_, true, &Part::has_share));
    fill(sum, state_of(sum), covariance_of(sum) / sum.share);
    reset_ns_ = sum.time_ns;
    resets_.publish(sum);
  }

  void publish(const StateBlocks& sum) {
    last_ = {sum.time_ns,
             sum.p_world_imu_m,
             sum.v_world_imu_mps,
             sum.q_world_imu,
             sum.gyro_bias_radps,
             sum.accel_bias_mps2,
             {},
             {},
             {},
             last_.last_step_m,
             steps_,
             sum.known_axes,
             sum.fused_sensors};
    for (std::size_t i = 0; i < 3; ++i) {
      std::copy_n(sum.covariance[i].begin(), 3, last_.position_covariance_m2[i].begin());
      last_.velocity_variance_m2ps2[i] =
          sum.covariance[tb::block::kVelocity + i][tb::block::kVelocity + i];
      last_.attitude_variance_rad2[i] =
          sum.covariance[tb::block::kAttitude + i][tb::block::kAttitude + i];
    }
    estimates_.publish(last_);
  }

  tb::Time period_ns_;
  tb::Names critical_;
  tb::Output<tb::Estimate> estimates_;
  tb::Output<StateBlocks> resets_;
  std::vector<Part> parts_;
  tb::Time reset_ns_ = tb::kNever;
  tb::Estimate last_;
  std::uint32_t steps_ = 0;
};

}  // namespace

TB_PLUGIN(Federated, "federated",
          "Merges sub-filters on one IMU, and drops those whose sensors have failed")
