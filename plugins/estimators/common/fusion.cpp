#include "fusion.hpp"

#include <Eigen/LU>

#include "blocks.hpp"

namespace tb::eskf {
namespace {

constexpr double kLargestBendM = 0.2;
// One wild sample must not outweigh the rest when a rewind is judged.
constexpr double kLargestMisfit = 100;
// What the noise of a distrusted IMU grows by, for each unit of the root of its noise scale.
constexpr Inertial kDistrust{
    .gyro_noise = 1e-3, .accel_noise = 0.05, .gyro_bias_walk = 5e-4, .accel_bias_walk = 0.03};
constexpr double kFullDoubt = 10;
constexpr Time kNoisePeriodNs = 1'000'000'000;

Priors read_priors(Setup& setup) {
  return {
      setup.number("initial_speed", 5, positive("m/s"), "One sigma, at the start"),
      setup.number("initial_tilt", 0.15, positive("rad"), "One sigma, after levelling"),
      setup.number("initial_gyro_bias", 0.05, at_least(0, "rad/s"), "One sigma"),
      setup.number("initial_accel_bias", 0.2, at_least(0, "m/s^2"), "One sigma"),
      setup.duration("levelling_time", 0.25, "Of specific force to average at the start"),
      setup.duration("max_imu_gap", 0.3, "Across a longer silence of the IMU, it coasts", 1e-3)};
}

}  // namespace

Fusion::Fusion(Setup& setup, bool needs_measurements)
    : navigator_(read_priors(setup)),
      protection_(setup),
      shares_frame_(setup.flag(
          "share_frame", false,
          "Let a sensor in `without` fix the frame, once, so that estimates can be compared")),
      heeds_imu_verdicts_(setup.flag(
          "distrust_imu", true,
          "Trust the IMU less when a mitigation says so. False for a filter that tests it")),
      gives_velocities_(setup.flag(
          "velocity_rows", false,
          "Give the innovations of optical flow and the like as velocities in the world")),
      steps_(setup.number("max_correction", 1, positive("m"),
                          "A larger one changes the reset counter")),
      imus_(
          setup.duration("return_after", 0,
                         "Go back from a spare to `imu` once that is sound for so long; 0 never")) {
  // A pattern of spares may match the first IMU too, whose samples must not count twice.
  const auto imu_reader = [this](bool of_spares) {
    return Reader{.receive = [](const Message& /*sample*/) {},
                  .connect = [this](const Channel& it) { imus_.add(it); },
                  .commit =
                      [this, of_spares](const Message& sample, const tb_verdict& verdict) {
                        if (!of_spares || &channel() != imus_.channels().front())
                          take_imu(payload<Inertial>(sample), verdict);
                      }};
  };
  setup.subscribe(
      {"imu", {"imu0.inertial"}, "The IMU that drives it", TB_READ_ORDERED | TB_READ_ONE},
      type_of<Inertial>(), imu_reader(false));
  setup.subscribe({"spare_imus",
                   {},
                   "Other IMUs, to take over if it fails or falls silent",
                   TB_READ_ORDERED | TB_READ_OPTIONAL},
                  type_of<Inertial>(), imu_reader(true));
  setup.subscribe({"take",
                   {},
                   "States to take over, such as a federated master's resets",
                   TB_READ_ORDERED | TB_READ_FEEDBACK | TB_READ_OPTIONAL},
                  &Fusion::take, this);
  const Names blocks(kBlockNames.begin(), kBlockNames.end());
  for (const std::string& name : setup.texts("take_blocks", blocks, "Which parts of them", blocks))
    taken_blocks_ |= 1U << (std::ranges::find(blocks, name) - blocks.begin());
  states_ = setup.advertise<StateBlocks>(setup.name() + ".state");
  learned_ = setup.texts("learn_noise", {},
                         "Measurements to weight down if they prove noisier than stated");
  if (!learned_.empty()) learned_noises_ = setup.advertise<LearnedNoise>(setup.name() + ".noise");
  fuse_measurements(setup, needs_measurements);
}

void Fusion::start() {
  std::map<std::string, int> by_name;
  for (const Aid& aid : aids()) {
    Places& places = places_.emplace_back();
    for (const tb_extra& extra : std::span(aid.model->extras, aid.model->extra_count)) {
      if (!by_name.contains(extra.name)) by_name[extra.name] = filter().add_extra(extra);
      places.extras.push_back(by_name[extra.name]);
    }
    if (aid.model->moments == 2) places.clone = filter().add_clone();
    if (!matches_any(learned_, aid.channel->name)) continue;
    places.noise = static_cast<int>(noises_.size());
    noises_.emplace_back();
  }
  noise_told_ns_.resize(noises_.size(), kNever);
  histories_.resize(aids().size());
}

void Fusion::state(Archive& archive) {
  archive(navigator_, histories_, noises_, imus_, doubt_, share_, taken_ns_);
}

void Fusion::on_replay(std::uint32_t phase) {
  if (phase == TB_REPLAY_REWIND) before_rewind_m_ = filter().state().p_world_imu_m;
  if (phase != TB_REPLAY_ENDS || !before_rewind_m_) return;
  const Vector3 step_m = filter().state().p_world_imu_m - *std::exchange(before_rewind_m_, {});
  if (!step_m.isZero(0)) steps_.note(step_m);
}

/// A rewind gives past samples the verdict, which brings a change-over forward.
void Fusion::take_imu(Inertial imu, const tb_verdict& verdict) {
  const bool rejected =
      verdict.rejected_axes != 0 || (imus_.channels().size() > 1 && !replaying() &&
                                     faults().convicted(channel().sensor_bit) != 0);
  const auto use = imus_.judge(channel(), imu, verdict, rejected, navigator_.max_imu_gap_ns() / 4);
  if (use == ImuSelector::Use::kSkip) return;
  if (use == ImuSelector::Use::kTakeOver) {
    navigator_.forget_biases();
    on_discontinuity();
  }
  if (!replaying()) {
    for (const Channel* it : imus_.channels()) cease_to_rest_on(*it);
    rest_on(channel());
  }

  const double doubt =
      heeds_imu_verdicts_ && verdict.noise_scale > 1 ? std::sqrt(verdict.noise_scale) : 0;
  if (doubt > std::exchange(doubt_, doubt))
    navigator_.open_biases(std::min(doubt / kFullDoubt, 1.0));
  if (doubt > 0 || share_ != 1) {
    for (const auto density : {&Inertial::gyro_noise, &Inertial::accel_noise,
                               &Inertial::gyro_bias_walk, &Inertial::accel_bias_walk})
      imu.*density = std::hypot(imu.*density, doubt * kDistrust.*density) / std::sqrt(share_);
  }
  if (navigator_.is_gap(imu.time_ns)) bar_rewinds();
  step(imu);
}

void Fusion::give() {
  StateBlocks given{.time_ns = navigator_.time_ns(),
                    .known_axes = navigator_.known_axes(),
                    .absolute_axes = navigator_.absolute_axes(),
                    .resets = steps_.resets(),
                    .fused_sensors = fused_sensors(),
                    .share = share_,
                    .taken_ns = taken_ns_};
  for (const Channel* imu : imus_.channels()) given.inertial_sensors |= imu->sensor_bit;
  caught_up_ = filter();
  fill(given, filter().state(),
       caught_up_.current_covariance().topLeftCorner<TB_ERROR_SIZE, TB_ERROR_SIZE>());
  states_.publish(given);
}

void Fusion::take(const StateBlocks& given) {
  const Error change = difference(state_of(given), filter().state());
  if (!navigator_.is_level() || !change.allFinite() || !covariance_of(given).allFinite() ||
      !(given.share > 0))
    return;
  navigator_.advance(given.time_ns);
  std::vector<int> indices;
  Axes axes = 0;
  for (unsigned i = 0; i < TB_ERROR_SIZE; ++i) {
    if ((((given.blocks & taken_blocks_) >> (i / 3)) & 1U) == 0) continue;
    indices.push_back(static_cast<int>(i));
    axes |= (1U << i) & (kPosition | kVelocity | kAttitude);
  }
  if (navigator_.take_frame(given.known_axes & axes, given.absolute_axes & axes)) {
    // Clones and offsets belong to the frame as it was, and must not follow so large a step.
    for (const int index : indices) filter().reset(index, 1);
    for (const Aid& aid : aids())
      histories_[aid.index].seen &= places_[aid.index].clone < 0 && aid.anchorable_axes == 0;
  }
  filter().replace(indices, difference(state_of(given), filter().state())(indices),
                   covariance_of(given)(indices, indices));
  share_ = given.share;
  taken_ns_ = given.time_ns;
  on_discontinuity();
}

void Fusion::step(const Inertial& imu) {
  navigator_.take(imu);
  if (!navigator_.is_level() || replaying()) return;
  Estimate estimate = navigator_.estimate();
  steps_.stamp(estimate);
  if (states_.is_read()) give();
  if (!estimates().is_read()) return;
  if (!std::isfinite(vector(estimate.p_world_imu_m).sum() +
                     estimate.position_covariance_m2[0][0])) {
    throw std::runtime_error("the estimate is no longer finite; check the units of the inputs");
  }
  estimate.fused_sensors = fused_sensors();
  protection_.bound(estimate);
  estimates().publish(estimate);
}

void Fusion::innovate(const Aid& aid, const Message& measurement) {
  ready_ = is_ready_for(aid);
  if (!ready_) return;
  navigator_.advance(time_of(measurement));
  linearise(aid, measurement);
  // Until the frames are tied together, a difference between them is no evidence.
  if (replaying() || residual_.rows == 0 || is_new_frame(aid, measurement) ||
      (aid.fused && (row_axes() & kFrameAxes & navigator_.free_axes(aid.anchorable_axes)) != 0) ||
      (row_axes() & kFrameAxes & ~navigator_.known_axes()) != 0) {
    return;
  }
  Innovation innovation = innovation_of(aid, time_of(measurement), residual_);
  for (int i = 0; i < innovation.size(); ++i) {
    for (int j = 0; j < innovation.size(); ++j) {
      innovation.covariance[i][j] = filter().predicted_covariance(i, j);
    }
  }
  for (std::size_t i = 0; i < aid.model->extra_count; ++i) {
    if (aid.model->extras[i].anchor_axis != TB_AXIS_YAW) continue;
    const int index = places_[aid.index].extras[i];
    innovation.frame_yaw_rad = filter().extra(index);
    innovation.frame_yaw_sigma_rad = std::sqrt(filter().covariance()(index, index));
  }
  if (gives_velocities_ && innovation.axes() == (TB_AXIS_VX | TB_AXIS_VY))
    express_as_velocity(innovation);
  aid.innovations.publish(innovation);
}

/// Multiplies the rows by the inverse of their Jacobian by the velocity, which leaves the NIS
/// alone.
void Fusion::express_as_velocity(Innovation& innovation) {
  using Eigen::Matrix2d;
  const auto corner = [](const auto& rows, int first) {
    return Matrix2d{{rows[0][first], rows[0][first + 1]}, {rows[1][first], rows[1][first + 1]}};
  };
  const Matrix2d jacobian = corner(residual_.d_now, block::kVelocity);
  if (jacobian.determinant() == 0 || jacobian.isIdentity(1e-9)) return;
  const Matrix2d inverse = jacobian.inverse();
  const Eigen::Vector2d error_mps = inverse * Eigen::Vector2d(residual_.residual);
  const Matrix2d covariance = inverse * corner(innovation.covariance, 0) * inverse.transpose();
  const Matrix2d noise = inverse * corner(residual_.noise, 0) * inverse.transpose();
  for (int i = 0; i < 2; ++i) {
    innovation.residual[i] = error_mps[i];
    innovation.measured[i] = filter().state().v_world_imu_mps[i] + error_mps[i];
    innovation.noise_variance[i] = noise(i, i);
    innovation.covariance[i] = {covariance(i, 0), covariance(i, 1)};
  }
}

void Fusion::commit(const Aid& aid, const Message& measurement, const tb_verdict& verdict) {
  if (!ready_) return;
  const bool new_frame = is_new_frame(aid, measurement);
  const int clone = places_[aid.index].clone;
  if (residual_.rows > 0 && (clone < 0 || !new_frame)) absorb(aid, measurement, verdict, new_frame);
  if (clone < 0) return;
  filter().clone_into(clone);
  on_cloned(aid);
  histories_[aid.index] = {true, aid.model->resets(aid.model->self, measurement.data)};
}

void Fusion::absorb(const Aid& aid, const Message& measurement, const tb_verdict& verdict,
                    bool new_frame) {
  const double misfit = nis();
  if (!std::isfinite(misfit)) return;  // a NaN is never absorbed, even where no detector watches
  if (aid.fused && !new_frame) note_misfit(std::min(misfit, kLargestMisfit), row_axes());
  if (!new_frame) learn_noise(aid, time_of(measurement), verdict);
  if (verdict.max_nis > 0 && misfit > verdict.max_nis * static_cast<double>(residual_.rows)) return;

  // Axes that this sensor may set outright: those that nothing has fixed, and those to be reset.
  const Axes reset =
      aid.fused ? verdict.reset_axes : verdict.reset_axes & (shares_frame_ ? kPosition : 0);
  const Axes settable = row_axes() & (navigator_.free_axes(aid.anchorable_axes) | reset);
  // Axes that it may touch at all. A sensor that is only watched may still lend its frame.
  const Axes allowed =
      ~verdict.rejected_axes | reset | (shares_frame_ && !aid.fused ? settable & kFrameAxes : 0);
  const Axes free = settable & allowed;
  // Axes along which its own frame moves onto the estimate.
  Axes anchored = (new_frame ? kAllAxes : verdict.anchored_axes) & aid.anchorable_axes &
                  navigator_.known_axes();
  if ((reset & TB_AXIS_YAW) != 0) navigator_.forget_biases();  // learned under the wrong heading
  if ((reset & kVelocity) != 0) navigator_.forget_velocity(reset);
  if ((free | anchored | reset) != 0) anchored = realign(aid, measurement, free, anchored);
  navigator_.tie(row_axes() & allowed);
  fuse(aid, measurement, allowed | anchored, verdict.noise_scale);
  histories_[aid.index] = {true, aid.model->resets(aid.model->self, measurement.data)};
}

void Fusion::learn_noise(const Aid& aid, Time time_ns, const tb_verdict& verdict) {
  if (places_[aid.index].noise < 0) return;
  const auto index = static_cast<std::size_t>(places_[aid.index].noise);
  Innovation::Row variances{};
  for (int i = 0; i < static_cast<int>(residual_.rows); ++i)
    variances[static_cast<std::size_t>(i)] = filter().predicted_covariance(i, i);
  // The verdict stands for its health, since a replay must learn the same.
  noises_[index].learn(
      time_ns, residual_, variances,
      (verdict.rejected_axes & row_axes()) == 0 && verdict.noise_scale <= 1 && doubt_ == 0);
  const auto [axes, factor] = noises_[index].worst();
  if (factor == 1 || replaying() || time_ns - noise_told_ns_[index] < kNoisePeriodNs) return;
  noise_told_ns_[index] = time_ns;
  learned_noises_.publish({time_ns, aid.channel->sensor_bit, axes, factor});
}

void Fusion::fuse(const Aid& aid, const Message& measurement, Axes axes, double noise_scale) {
  std::uint32_t rows = 0;
  for (std::uint32_t i = 0; i < residual_.rows; ++i) {
    if ((residual_.axes[i] & axes) != 0) rows |= 1U << i;
  }
  if (rows == 0) return;
  on_fusing(aid, measurement, residual_, rows, noise_scale);
  // A disturbed compass must not spoil a tilt that other sensors hold. Where none does, it is the
  // best source of tilt that is left.
  if (row_axes() == TB_AXIS_YAW && residual_.rows == 1 && filter().knows_tilt()) {
    filter().update_heading(residual_, noise_scale);
  } else {
    filter().update(residual_, rows, noise_scale);
  }
}

/// Returns the axes along which the sensor's frame was moved.
Axes Fusion::realign(const Aid& aid, const Message& measurement, Axes free, Axes anchored) {
  const Places& places = places_[aid.index];
  Extras extras = extras_of(places);
  Alignment alignment{free, anchored, filter().state(), extras};
  align(aid, measurement, alignment);
  alignment.set_axes &= free;

  const Vector3 before_m = filter().state().p_world_imu_m;
  navigator_.adopt(alignment, aid.anchorable_axes);
  navigator_.tie(free);  // it may reset the velocity, so it must come before linearising
  if ((alignment.set_axes & kFrameAxes) != 0 && !replaying())
    steps_.note(filter().state().p_world_imu_m - before_m);
  if ((alignment.set_axes & kFrameAxes) != 0) bar_rewinds();  // or the replay would have no frame
  Axes moved = 0;
  for (std::size_t i = 0; i < places.extras.size(); ++i) {
    const Axes axis = aid.model->extras[i].anchor_axis & anchored;
    filter().extra(places.extras[i]) = extras[i];
    if (axis != 0) filter().reset(places.extras[i], unknown_sigma(axis));
    moved |= axis;
  }
  for (const Aid& other : aids()) {  // clones and offsets belong to the frame as it was
    const Axes held = places_[other.index].clone >= 0 ? kFrameAxes : other.anchorable_axes;
    if ((held & alignment.set_axes) != 0) histories_[other.index].seen = false;
  }
  if ((moved | alignment.set_axes) != 0) on_discontinuity();
  linearise(aid, measurement);
  return moved;
}

void Fusion::linearise(const Aid& aid, const Message& measurement) {
  const Places& places = places_[aid.index];
  const Extras extras = extras_of(places);
  const tb_state now = to_abi(filter().state());
  const tb_state before = places.clone >= 0 ? to_abi(filter().clone_at(places.clone)) : now;
  evaluate(aid, measurement, {&now, places.clone >= 0 ? &before : nullptr, extras.data()},
           residual_);
  if (places.noise >= 0) noises_[static_cast<std::size_t>(places.noise)].apply(residual_);

  slopes_.entries.clear();
  for (int row = 0; row < static_cast<int>(residual_.rows); ++row) {
    const auto add = [&](int index, double slope) {
      if (slope != 0) slopes_.entries.push_back({row, index, slope});
    };
    for (int i = 0; i < TB_ERROR_SIZE; ++i) add(i, residual_.d_now[row][i]);
    for (std::size_t i = 0; i < places.extras.size(); ++i)
      add(places.extras[i], residual_.d_extras[row][i]);
    for (int i = 0; i < 3 && places.clone >= 0; ++i) {
      add(places.clone + i, residual_.d_before[row][block::kPosition + i]);
      add(places.clone + 3 + i, residual_.d_before[row][block::kAttitude + i]);
    }
  }
  filter().predict(slopes_);
}

Fusion::Extras Fusion::extras_of(const Places& places) {
  Extras values{};
  for (std::size_t i = 0; i < places.extras.size(); ++i)
    values[i] = filter().extra(places.extras[i]);
  return values;
}

/// A sensor's frame turns about the origin. Tied on far from there while the heading is unsure,
/// it would need a correction too large to be linear.
bool Fusion::is_ready_for(const Aid& aid) {
  if (!navigator_.is_level()) return false;
  if ((aid.anchorable_axes & TB_AXIS_YAW) == 0) return true;
  constexpr int kYaw = block::kAttitude + 2;
  const double bend_m =
      filter().state().p_world_imu_m.head<2>().norm() * filter().covariance()(kYaw, kYaw);
  return !navigator_.awaits_heading() && (histories_[aid.index].seen || bend_m < kLargestBendM);
}

bool Fusion::is_new_frame(const Aid& aid, const Message& measurement) const {
  const History& history = histories_[aid.index];
  return !history.seen || history.resets != aid.model->resets(aid.model->self, measurement.data);
}

Axes Fusion::row_axes() const {
  Axes axes = 0;
  for (std::uint32_t i = 0; i < residual_.rows; ++i) axes |= residual_.axes[i];
  return axes;
}

/// Row by row, as if they were independent. NaN if anything in the measurement is not finite.
double Fusion::nis() {
  double sum = 0;
  for (int i = 0; i < static_cast<int>(residual_.rows); ++i) {
    const double variance = filter().predicted_covariance(i, i);
    if (!std::isfinite(variance + residual_.residual[i])) return kAbsent;
    if (variance > 0) sum += residual_.residual[i] * residual_.residual[i] / variance;
  }
  return sum;
}

}  // namespace tb::eskf
