#include <Eigen/LU>
#include <numeric>
#include <tb/odometry.hpp>

#include "../common/fusion.hpp"
#include "settings.hpp"

namespace tb::smoother {
namespace {

constexpr std::size_t kLeastFeatures = 8;
constexpr int kStartIterationFactor = 5;
constexpr int kFramesOnGuess = 5;  // at a start in motion, before the frames can judge features
constexpr double kSettledSpeedSigmaMps = 0.05;
constexpr double kSettledSpeedShare = 0.05;
constexpr double kLostSpeedSigmaMps = 1;  // a failed solve may be the filter's fault

/// The error-state filter runs ahead on every IMU sample, publishes the innovations of the other
/// sensors, and takes their verdicts. What it absorbs also goes into the window. Each image solves
/// the window, whose newest state then replaces the filter's. With no images, the filter coasts.
class Smoother final : public eskf::Fusion {
 public:
  explicit Smoother(Setup& setup)
      : Fusion(setup, false),
        window_(read_window_settings(setup)),
        spacing_ns_(from_seconds(0.9 / setup.number("max_rate", 10, between(0.1, 1000, "Hz"),
                                                    "Images beyond this are skipped"))),
        max_gap_s_(setup.number("max_gap", 1.5, between(0.1, 60, "s"),
                                "After this long without features, the window starts afresh")),
        start_ns_(setup.duration(
            "start_time", 3,
            "For at most this long after a start in motion, nothing is marginalised")),
        max_outliers_(setup.number("max_outliers", 0.4, between(0, 1),
                                   "With a larger share of sightings off, the solve has failed")) {
    const auto connect = [this, &setup](const Channel& camera) {
      rest_on(camera);
      innovations_ = setup.advertise<Innovation>(setup.name() + "." + camera.name, camera.sensor);
      solves_ = setup.advertise<WindowSolve>(setup.name() + ".solve", camera.sensor);
    };
    setup.subscribe(
        {"camera", {"*.features"}, "Its frames of features", TB_READ_ORDERED | TB_READ_ONE},
        type_of<FeatureFrame>(),
        {[this](const Message& image) { look(payload<FeatureFrame>(image)); }, connect,
         [this](const Message& image, const tb_verdict& verdict) {
           absorb(payload<FeatureFrame>(image), verdict);
         }});
    navigator().listen([this](const Inertial& imu, double dt_s) {
      if (!window_.is_open()) return;
      window_.integrate(imu, dt_s);
      if (window_.pending().delta.dt_s > max_gap_s_) window_.close();
    });
  }

 private:
  void start() override {
    Fusion::start();
    shared_.resize(TB_ERROR_SIZE);
    std::iota(shared_.begin(), shared_.end(), 0);
    std::vector<smoother::Aid> models;
    std::vector<Wander> wanders;
    for (const Aid& aid : aids()) {
      models.push_back({aid.model, {}});
      for (const int index : places_of(aid).extras) {
        const auto place = static_cast<int>(std::ranges::find(shared_, index) - shared_.begin());
        const tb_extra& extra = aid.model->extras[models.back().extras.size()];
        models.back().extras.push_back(place - Nav::kErrors);
        if (place < std::ssize(shared_)) continue;
        shared_.push_back(index);
        wanders.push_back({extra.initial, extra.random_walk, extra.correlation_time_s});
      }
    }
    window_.declare(std::move(models), wanders);
  }

  void state(Archive& archive) override {
    Fusion::state(archive);
    archive(window_, frame_ns_, starting_until_ns_);
  }

  void on_discontinuity() override { window_.close(); }
  void on_cloned(const Aid& aid) override {
    if (window_.is_open()) window_.mark(aid.index, filter().state());
  }

  void on_fusing(const Aid& aid, const Message& measurement, const tb_residual& residual,
                 std::uint32_t rows, double noise_scale) override {
    const tb_type& type = *aid.channel->type;
    const auto is_borrowed = [](const tb_field& field) { return field.scalar == TB_FIELD_BUFFER; };
    if (!window_.is_open() ||
        std::ranges::any_of(std::span(type.fields, type.field_count), is_borrowed))
      return;
    std::vector<int> used;
    for (unsigned i = 0; i < residual.rows; ++i) {
      if (((rows >> i) & 1U) != 0) used.push_back(static_cast<int>(i));
    }
    const Eigen::MatrixXd noise = Eigen::MatrixXd::Map(residual.noise[0], TB_MAX_ROWS, TB_MAX_ROWS);
    Eigen::MatrixXd weight = Eigen::MatrixXd::Zero(TB_MAX_ROWS, TB_MAX_ROWS);
    weight(used, used) = whitening(noise_scale * noise(used, used));
    window_.aid(aid.index, filter().state(),
                {static_cast<const std::byte*>(measurement.data), type.size}, residual.rows,
                weight);
  }

  /// The innovation is the motion since the last frame, as the known landmarks show it, less the
  /// IMU's.
  void look(const FeatureFrame& image) {
    due_ = navigator().is_level() && !navigator().awaits_heading() &&
           image.time_ns - frame_ns_ >= spacing_ns_;
    if (!due_) return;
    navigator().advance(image.time_ns);
    const double dt_s = window_.pending().delta.dt_s;
    if (std::abs(dt_s - to_seconds(image.time_ns - frame_ns_)) > 1e-6)
      window_.close();  // the IMU broke off
    if (!window_.is_open() || replaying() || is_starting() || !innovations_.is_read()) return;
    const auto fix = window_.locate(image);
    if (!fix) return;

    const Eigen::Matrix<double, 6, 6> noise = fix->information.inverse();
    const Matrix9& imu = window_.pending().covariance;
    Innovation innovation{image.time_ns, fused_sensors(), 6};
    for (int i = 0; i < 6; ++i) {
      innovation.row_axes[i] =
          i < 3 ? Axes{TB_AXIS_VX} << static_cast<unsigned>(i) : Axes{TB_AXIS_OTHER};
      innovation.measured[i] = innovation.residual[i] = fix->difference[i];
      innovation.noise_variance[i] = noise(i, i);
      for (int j = 0; j < 6; ++j) innovation.covariance[i][j] = noise(i, j);
      const int own = i < 3 ? block::kPosition + i : block::kAttitude + i - 3;
      const int rate = i < 3 ? block::kVelocity + i : block::kGyroBias + i - 3;
      innovation.covariance[i][i] +=
          imu(own, own) + (dt_s * dt_s * filter().covariance()(rate, rate));
    }
    innovations_.publish(innovation);
  }

  void absorb(FeatureFrame image, const tb_verdict& verdict) {
    if (!due_ || elements<Feature>(image.features).size() < kLeastFeatures ||
        (verdict.rejected_axes & kVelocity) != 0)
      return;
    image.noise_rad *= std::sqrt(verdict.noise_scale);
    frame_ns_ = image.time_ns;
    navigator().begin_odometry();
    if (!window_.is_open()) {
      const Belief belief = filter_belief();
      starting_until_ns_ = is_settled(belief) ? kNever : image.time_ns + start_ns_;
      window_.open(belief, image);
      return;
    }

    window_.add_frame(image, !is_starting() || window_.frames() >= kFramesOnGuess);
    const Window::Outcome outcome = window_.optimise(is_starting() ? kStartIterationFactor : 1);
    const bool converged = has_converged(outcome);
    if (!replaying()) {
      solves_.publish({image.time_ns, static_cast<std::uint32_t>(window_.frames()),
                       static_cast<std::uint32_t>(outcome.landmarks),
                       static_cast<std::uint32_t>(outcome.solution.iterations), converged ? 1U : 0U,
                       outcome.solution.cost, outcome.outlier_share});
    }
    if (!converged) {
      give_up();
      return;
    }
    const Belief own = filter_belief();
    Eigen::VectorXd difference(shared_.size());
    difference << minus(outcome.newest.nav, own.nav), outcome.newest.slow - own.slow;
    filter().replace(shared_, difference, outcome.newest.covariance);
    if (is_settled(outcome.newest) && window_.frames() > kFramesOnGuess)
      starting_until_ns_ = kNever;
    if (!is_starting()) window_.slide();
  }

  [[nodiscard]] bool has_converged(const Window::Outcome& outcome) const {
    const auto& [cost, iterations, last_fall] = outcome.solution;
    return std::isfinite(cost) && outcome.newest.covariance.allFinite() &&
           outcome.outlier_share <= max_outliers_ &&
           (is_starting() || last_fall <= std::max(cost / 10, 1.0));
  }

  void give_up() {
    window_.close();
    for (int i = block::kVelocity; i < block::kAttitude; ++i) {
      if (filter().covariance()(i, i) < kLostSpeedSigmaMps * kLostSpeedSigmaMps)
        filter().reset(i, kLostSpeedSigmaMps);
    }
  }

  [[nodiscard]] bool is_starting() const { return frame_ns_ < starting_until_ns_; }
  static bool is_settled(const Belief& belief) {
    const double variance = belief.covariance.diagonal().segment<3>(block::kVelocity).maxCoeff();
    return std::sqrt(variance) <
           kSettledSpeedSigmaMps + (kSettledSpeedShare * belief.nav.v_world_imu_mps.norm());
  }

  Belief filter_belief() {
    const State& state = filter().state();
    Belief belief{{state.p_world_imu_m, state.v_world_imu_mps, state.q_world_imu},
                  Eigen::VectorXd(shared_.size() - Nav::kErrors),
                  filter().current_covariance()(shared_, shared_)};
    belief.slow.head<6>() << state.gyro_bias_radps, state.accel_bias_mps2;
    for (Eigen::Index i = 6; i < belief.slow.size(); ++i)
      belief.slow[i] = filter().extra(shared_[i + Nav::kErrors]);
    return belief;
  }

  Window window_;
  Time spacing_ns_;
  double max_gap_s_;
  Time start_ns_;
  double max_outliers_;
  Output<Innovation> innovations_;
  Output<WindowSolve> solves_;
  std::vector<int> shared_;  ///< The filter's index of each state that the window has too.
  bool due_ = false;         ///< For the image between `look` and `absorb`.
  Time frame_ns_ = kNever;
  Time starting_until_ns_ = kNever;
};

}  // namespace
}  // namespace tb::smoother

TB_PLUGIN(tb::smoother::Smoother, "smoother",
          "Fixed-lag visual-inertial smoother, which also takes any sensor model")
