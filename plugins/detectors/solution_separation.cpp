#include <tb/detector.hpp>
#include <tb/protection.hpp>

namespace {

using tb::Time;

constexpr Time kSettlingNs = 5'000'000'000;
constexpr Time kStaleNs = 2'000'000'000;
constexpr double kMemoryS = 2;

/// Compares the main estimate with a bank of sub-filters, each without one sensor. While all are
/// healthy, the separation of two estimates has the covariance P_sub - P_main.
///
/// When one separates, the culprit is a sensor whose sub-filter still agrees with all that it does
/// fuse. If several do, they are all suspects. A sub-filter that was just reset, fuses nothing, or
/// has lost the position can vouch for nothing: it neither clears its sensor nor singles it out.
class SolutionSeparation final : public tb::Detector {
 public:
  explicit SolutionSeparation(tb::Setup& setup)
      : alpha_(setup.number("alpha", 1e-8, tb::between(0, 1), "Chance that a healthy test alarms")),
        floor_m_(setup.triple("noise", {0.5, 0.5, 3}, tb::positive("m"),
                              "Separation on each axis that the filters' models leave out")),
        blind_m_(setup.number("blind", 15, tb::positive("m"),
                              "Sigma at which a sub-filter has lost the position")),
        misfit_(setup.number("misfit", 3, tb::positive(),
                             "Mean square of normalised residuals that shows a conflict")) {
    setup.subscribe({"main", {"main.estimate"}, "The estimate from all sensors", TB_READ_ONE},
                    &SolutionSeparation::take_main, this);
    setup.subscribe({"bank", {"without_*.estimate"}, "Estimates of the sub-filters"},
                    &SolutionSeparation::take_member, this);
    setup.subscribe({"innovations", {"without_*"}, "Their innovations"},
                    &SolutionSeparation::take_innovation, this);
    setup.every(tb::from_seconds(0.2), [this] {
      test(tb::kHorizontal, "separation");
      test(TB_AXIS_Z, "height_separation");
    });
  }

 private:
  struct Member {
    tb::Estimate estimate;
    Time reset_ns = 0;
    bool told_blind = false;
  };
  /// Of one measurement in one sub-filter, level and vertical.
  struct Fit {
    std::uint64_t fused_sensors = 0;
    Time time_ns = tb::kNever;
    std::array<double, 2> mean_square{};
  };

  void take_main(const tb::Estimate& estimate) {
    main_ = estimate;
    subject_ = &channel();
  }

  void take_member(const tb::Estimate& estimate) {
    Member& member = members_[channel().index];
    if (estimate.resets != member.estimate.resets) member.reset_ns = estimate.time_ns;
    member.estimate = estimate;
  }

  void take_innovation(const tb::Innovation& innovation) {
    if ((innovation.axes() & (TB_AXIS_X | TB_AXIS_VX)) != 0) measurers_[0] |= channel().sensor_bit;
    if ((innovation.axes() & (TB_AXIS_Z | TB_AXIS_VZ)) != 0) measurers_[1] |= channel().sensor_bit;
    if ((innovation.fused_sensors & channel().sensor_bit) == 0) return;
    Fit& fit = fits_[channel().index];
    const double weight =
        std::min(tb::to_seconds(innovation.time_ns - fit.time_ns) / kMemoryS, 0.2);
    fit.fused_sensors = innovation.fused_sensors;
    fit.time_ns = innovation.time_ns;
    std::array<double, 2> largest{};
    for (std::size_t i = 0; i < innovation.rows; ++i) {
      if ((innovation.row_axes[i] & (tb::kPosition | tb::kVelocity)) == 0) continue;
      double& square = largest[(innovation.row_axes[i] & (TB_AXIS_Z | TB_AXIS_VZ)) != 0 ? 1 : 0];
      square = std::max(
          square, innovation.residual[i] * innovation.residual[i] / innovation.covariance[i][i]);
    }
    for (std::size_t i = 0; i < 2; ++i)
      fit.mean_square[i] += weight * (std::min(largest[i], 25.0) - fit.mean_square[i]);
  }

  /// Axis by axis, which errs on the safe side only as far as the axes are independent.
  [[nodiscard]] double separation(const tb::Estimate& sub, tb::Axes axes) const {
    const tb::Triple gap_m = tb::separation_m(main_, sub);
    double sum = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      if (((axes >> i) & 1U) == 0) continue;
      const double variance_m2 =
          sub.position_covariance_m2[i][i] - main_.position_covariance_m2[i][i];
      sum += gap_m[i] * gap_m[i] / (std::max(variance_m2, 0.0) + (floor_m_[i] * floor_m_[i]));
    }
    return sum;
  }

  void test(tb::Axes axes, const char* kind) {
    if ((main_.known_axes & axes) != axes) return;
    const std::size_t vertical = axes == TB_AXIS_Z ? 1 : 0;
    tb::Evidence evidence{0, tb::chi_squared_threshold(alpha_, vertical != 0 ? 1 : 2), kind,
                          tb::kNever, axes};
    std::uint64_t all = 0;
    std::uint64_t vouched_for = 0;
    for (auto& [index, member] : members_) {
      const tb::Estimate& sub = member.estimate;
      const std::uint64_t left_out =
          main_.fused_sensors & ~sub.fused_sensors & measurers_[vertical];
      if (left_out == 0) continue;
      bool fusing = false;
      bool conflicted = false;
      for (const auto& [source, fit] : fits_) {
        if (fit.fused_sensors != sub.fused_sensors || now() - fit.time_ns > kStaleNs) continue;
        fusing = true;
        conflicted |= fit.mean_square[vertical] > misfit_;
      }
      const bool blind =
          (sub.known_axes & axes) != axes ||
          sub.position_covariance_m2[2 * vertical][2 * vertical] > blind_m_ * blind_m_;
      if (blind && (sub.known_axes & axes) == axes && !std::exchange(member.told_blind, true)) {
        inform("the sub-filter without " + names_of(left_out) + " can no longer observe position");
      }
      if (!blind) evidence.statistic = std::max(evidence.statistic, separation(sub, axes));
      all |= left_out;
      if (!conflicted) evidence.suspects |= left_out;
      if (!conflicted && fusing && !blind && now() - member.reset_ns > kSettlingNs)
        vouched_for |= left_out;
    }
    if (vouched_for == 0) evidence.suspects = all;
    // While the alarm lasts, a sensor that was cleared stays cleared.
    std::uint64_t& standing = standing_[vertical];
    if (standing != 0)
      evidence.suspects =
          (standing & evidence.suspects) != 0 ? standing & evidence.suspects : standing;
    standing = evidence.statistic > evidence.threshold ? evidence.suspects : 0;
    // Any part that the sub-filters leave out may part them, and so may the IMU that they lean on.
    const tb::Axes parts = axes | (axes << 3U);
    if (all != 0) report(*subject_, evidence, tb::Basis(0.05, TB_BASIS_PREDICTION).on(all, parts));
  }

  void state(tb::Archive& archive) override {
    archive(main_, measurers_, standing_, members_, fits_);
  }

  double alpha_;
  tb::Triple floor_m_;
  double blind_m_;
  double misfit_;
  const tb::Channel* subject_ = nullptr;
  tb::Estimate main_;
  std::array<std::uint64_t, 2> measurers_{};  ///< Sensors, level and vertical.
  std::array<std::uint64_t, 2> standing_{};
  std::map<std::uint32_t, Member> members_;
  std::map<std::uint32_t, Fit> fits_;
};

}  // namespace

TB_PLUGIN(SolutionSeparation, "solution_separation",
          "Tells the faulty sensor by a bank of filters, each without one")
