#include "divergence.hpp"

namespace tb::scores {
namespace {

constexpr Time kPatienceNs = 5'000'000'000;
// A looser velocity, such as that from rotor drag, agrees with almost any estimate.
constexpr double kGoodVelocityMps = 1;
constexpr double kAgreeingSigmas = 5;

double length(const Innovation::Row& row) { return std::hypot(row[0], row[1]); }

}  // namespace

void Divergence::add(const Innovation& innovation) {
  if ((innovation.axes() & (TB_AXIS_X | TB_AXIS_VX)) != 0)
    add(level_, innovation.only(kHorizontal), innovation.only(TB_AXIS_VX | TB_AXIS_VY));
  if ((innovation.axes() & (TB_AXIS_Z | TB_AXIS_VZ)) != 0)
    add(vertical_, innovation.only(TB_AXIS_Z), innovation.only(TB_AXIS_VZ));
}

void Divergence::add(Direction& direction, const Innovation& position, const Innovation& velocity) {
  const Time now_ns = position.time_ns;
  if (position.rows == 0) {
    const double sigma_mps = std::sqrt(velocity.noise_variance[0]);
    if (sigma_mps < kGoodVelocityMps && length(velocity.residual) < kAgreeingSigmas * sigma_mps)
      direction.since_ns = kNever;
    return;
  }
  if (length(position.residual) <= limit_m_) {
    direction.since_ns = kNever;
    return;
  }
  if (direction.since_ns == kNever || now_ns - direction.far_ns > kPatienceNs)
    direction.since_ns = now_ns;
  direction.far_ns = now_ns;
  if (time_ns_ == kNever && now_ns - direction.since_ns >= kPatienceNs)
    time_ns_ = direction.since_ns;
}

}  // namespace tb::scores
