#include "test_record.hpp"

namespace tb::diagnosis {
namespace {

constexpr Time kBinNs = 500'000'000;
constexpr Time kStaleNs = 2'500'000'000;
constexpr double kHighestLevel = 1.5;

}  // namespace

void TestRecord::add(const TestEvidence& evidence, const tb_basis& its_basis) {
  const bool was_confirmed = is_confirmed();
  state = evidence.state;
  onset_ns = evidence.onset_ns;
  if (!was_confirmed) confirmed_ns = evidence.time_ns;
  if (!is_running(evidence.time_ns)) running_since_ns = evidence.time_ns;
  if (state != TB_RECOVERING) {
    const tb_basis before = std::exchange(basis, its_basis);
    // Noise picks other axes from sample to sample, and they are all one fault.
    for (std::uint32_t i = 0; was_confirmed && is_confirmed() && i < basis.part_count; ++i) {
      if (before.parts[i].sensors == basis.parts[i].sensors)
        basis.parts[i].axes |= before.parts[i].axes;
    }
  }

  const double quotient = evidence.statistic / evidence.threshold;
  const double ratio = evidence.statistic <= evidence.threshold
                           ? std::clamp(std::fmax(quotient, 0), 0.0, 1.0)
                           : std::fmin(std::abs(quotient), kHighestLevel);
  level = has(TB_BASIS_SUPPORTING) ? ratio : std::min(ratio, ratio_);
  ratio_ = ratio;

  const Time bin = evidence.time_ns / kBinNs;
  const Time first = std::max((heard_ns_ / kBinNs) + 1, bin - Time{kBins} + 1);
  for (Time old = first; old <= bin; ++old) peaks_[static_cast<std::size_t>(old) % kBins] = 0;
  float& peak = peaks_[static_cast<std::size_t>(bin) % kBins];
  peak = std::max(peak, static_cast<float>(level));
  heard_ns_ = evidence.time_ns;
}

bool TestRecord::is_self_test() const {
  return !has(TB_BASIS_PREDICTION) && basis.part_count == 1 &&
         std::has_single_bit(basis.parts[0].sensors);
}

bool TestRecord::is_running(Time now_ns) const { return now_ns - heard_ns_ < kStaleNs; }

double TestRecord::peak_since(Time from_ns) const {
  const Time last = heard_ns_ / kBinNs;
  float peak = 0;
  for (Time bin = std::max(from_ns / kBinNs, last - Time{kBins} + 1); bin <= last; ++bin)
    peak = std::max(peak, peaks_[static_cast<std::size_t>(bin) % kBins]);
  return peak;
}

}  // namespace tb::diagnosis
