#include <tb/protection.hpp>
#include <tb/statistics.hpp>

namespace tb {
namespace {

constexpr double kOldestS = 0.5;

}  // namespace

Triple separation_m(const Estimate& estimate, const Estimate& sub) {
  const double age_s = to_seconds(estimate.time_ns - sub.time_ns);
  Triple gap_m{};
  for (std::size_t i = 0; i < 3; ++i)
    gap_m[i] = sub.p_world_imu_m[i] + (age_s * sub.v_world_imu_mps[i]) - estimate.p_world_imu_m[i];
  return gap_m;
}

double horizontal_sigma_m(const Estimate& estimate) {
  const auto& P = estimate.position_covariance_m2;
  const double half_gap = (P[0][0] - P[1][1]) / 2;
  return std::sqrt(((P[0][0] + P[1][1]) / 2) +
                   std::sqrt((half_gap * half_gap) + (P[0][1] * P[0][1])));
}

Protection::Protection(Setup& setup) {
  const double risk = setup.number("risk", 1e-4, between(1e-15, 0.5),
                                   "Chance that an error exceeds its protection level");
  horizontal_k_ = std::sqrt(chi_squared_threshold(risk, 2));
  vertical_k_ = std::sqrt(chi_squared_threshold(risk, 1));
  largest_m_ = setup.number("max_bound", 50, positive("m"),
                            "A larger protection level counts as unavailable");
  setup.subscribe(
      {"bounded_by",
       {},
       "Estimates of sub-filters, one without each sensor that may fail",
       TB_READ_OPTIONAL},
      type_of<Estimate>(),
      {.receive =
           [this](const Message& message) {
             std::ranges::find(members_, message.channel, &Member::channel)->latest =
                 payload<Estimate>(message);
           },
       .connect = [this](const Channel& channel) { members_.push_back({&channel, {}}); }});
}

void Protection::bound(Estimate& estimate) const {
  if (members_.empty()) return;
  Axes known = estimate.known_axes;
  double horizontal_m = 0;
  double vertical_m = 0;
  for (const auto& [channel, sub] : members_) {
    const double age_s = to_seconds(estimate.time_ns - sub.time_ns);
    known &= std::abs(age_s) <= kOldestS ? sub.known_axes : 0;
    const Triple gap_m = separation_m(estimate, sub);
    const double level_gap_m = std::sqrt((gap_m[0] * gap_m[0]) + (gap_m[1] * gap_m[1]));
    horizontal_m = std::max(horizontal_m, level_gap_m + (horizontal_k_ * horizontal_sigma_m(sub)));
    vertical_m =
        std::max(vertical_m,
                 std::abs(gap_m[2]) + (vertical_k_ * std::sqrt(sub.position_covariance_m2[2][2])));
  }
  if ((known & kHorizontal) == kHorizontal && horizontal_m <= largest_m_)
    estimate.horizontal_bound_m = horizontal_m;
  if ((known & TB_AXIS_Z) != 0 && vertical_m <= largest_m_) estimate.vertical_bound_m = vertical_m;
}

}  // namespace tb
