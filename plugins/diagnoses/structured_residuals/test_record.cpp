#include "test_record.hpp"

namespace tb::diagnosis {
namespace {

constexpr Time kStaleNs = 2'500'000'000;
constexpr double kHighestLevel = 1.5;
// The rate of a steady drift is first estimated low, by up to about this much.
constexpr Time kSettlingNs = 2'000'000'000;
constexpr double kGrowth = 1.6;
constexpr double kGrowthMps = 0.2;

}  // namespace

void TestRecord::add(const TestEvidence& evidence, const tb_basis& its_basis, std::uint64_t fused) {
  const bool was_confirmed = is_confirmed();
  state = evidence.state;
  if (!was_confirmed) confirmed_ns = evidence.time_ns;
  if (is_confirmed()) alarmed_ns = evidence.time_ns;
  if (!is_running(evidence.time_ns)) running_since_ns = evidence.time_ns;
  if (state != TB_RECOVERING) {
    if (!was_confirmed) fused_sensors = fused;  // a spare that takes over is not to blame
    const tb_basis before = std::exchange(basis, its_basis);
    // Noise picks other axes from sample to sample, and they are all one fault.
    for (std::uint32_t i = 0; was_confirmed && is_confirmed() && i < basis.part_count; ++i) {
      if (before.parts[i].sensors == basis.parts[i].sensors)
        basis.parts[i].axes |= before.parts[i].axes;
    }
  }

  onset_ns = evidence.onset_ns;
  if (!was_confirmed) {
    judged_onset_ns = speed_mps() > 0 ? evidence.moment_ns : evidence.onset_ns;
    std::ranges::copy(basis.rate_mps, judged_rate_mps.begin());
    accelerates_ = false;
  }
  if (evidence.time_ns - confirmed_ns < kSettlingNs) first_speed_mps_ = speed_mps();
  accelerates_ |=
      !has(TB_BASIS_TRANSIENT) && speed_mps() > (kGrowth * first_speed_mps_) + kGrowthMps;

  const double quotient = evidence.statistic / evidence.threshold;
  const double ratio = evidence.statistic <= evidence.threshold
                           ? std::clamp(std::fmax(quotient, 0), 0.0, 1.0)
                           : std::fmin(std::abs(quotient), kHighestLevel);
  level = has(TB_BASIS_SUPPORTING) ? ratio : std::min(ratio, ratio_);
  ratio_ = ratio;

  heard_ns_ = evidence.time_ns;
  note_peak(has(TB_BASIS_TRANSIENT) ? evidence.moment_ns : evidence.time_ns, its_basis);
}

void TestRecord::note_peak(Time time_ns, const tb_basis& its_basis) {
  const Time bin = time_ns / kBinNs;
  if (bin <= newest_bin_ - Time{kBins}) return;
  for (Time fresh = std::max(newest_bin_, bin - Time{kBins}) + 1; fresh <= bin; ++fresh)
    peaks_[static_cast<std::size_t>(fresh) % kBins] = {};
  newest_bin_ = std::max(newest_bin_, bin);
  Peak& peak = peaks_[static_cast<std::size_t>(bin) % kBins];
  if (level < peak.level) return;
  const auto [x, y, z] = its_basis.rate_mps;
  peak = {static_cast<float>(level),
          static_cast<float>(its_basis.blind_mps),
          {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)}};
}

bool TestRecord::is_self_test() const {
  return !has(TB_BASIS_PREDICTION) && basis.part_count == 1 &&
         std::has_single_bit(basis.parts[0].sensors);
}

bool TestRecord::is_running(Time now_ns) const { return now_ns - heard_ns_ < kStaleNs; }

}  // namespace tb::diagnosis
