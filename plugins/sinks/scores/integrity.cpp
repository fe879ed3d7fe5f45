#include "integrity.hpp"

namespace tb::scores {
namespace {

constexpr Time kSpacingNs = 99'000'000;
constexpr Time kStaleNs = 1'000'000'000;

double median_of(std::vector<double>& values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

bool is_scored(const KnownFaults& known, Time time_ns) { return ~known.unscored_at(time_ns) != 0; }

/// An estimate that is no number exceeds any bound, but there must be one.
bool exceeds(const Triple& error_m, double horizontal_m, double vertical_m) {
  return (std::isfinite(horizontal_m) && !(std::hypot(error_m[0], error_m[1]) <= horizontal_m)) ||
         (std::isfinite(vertical_m) && !(std::abs(error_m[2]) <= vertical_m));
}

}  // namespace

void Integrity::sample(Time time_ns) {
  if (time_ns - sampled_ns_ < kSpacingNs) return;
  ProtectionLevel level = time_ns - latest_.time_ns <= kStaleNs ? latest_ : ProtectionLevel{};
  level.time_ns = sampled_ns_ = time_ns;
  levels_.push_back(level);
}

Figures Integrity::availability(const KnownFaults& known) const {
  double samples = 0;
  double with_one_fault = 0;
  std::vector<double> sizes_m;
  for (std::size_t i = 0; i < levels_.size(); ++i) {
    const ProtectionLevel level = levels_[i];
    if (!is_scored(known, level.time_ns)) continue;
    ++samples;
    if (level.horizontal_kind == ProtectionLevel::kOneFault) ++with_one_fault;
    if (std::isfinite(level.horizontal_m)) sizes_m.push_back(level.horizontal_m);
  }
  if (samples == 0) return {};
  Figures figures{{"level_availability", static_cast<double>(sizes_m.size()) / samples},
                  {"level_one_fault_share", with_one_fault / samples}};
  if (!sizes_m.empty()) figures["level_median"] = median_of(sizes_m);
  return figures;
}

Figures Integrity::judge(const KnownFaults& known, const Detection& detection, Span run,
                         Pairs pairs, double alert_limit_m) const {
  const bool has_levels = latest_.time_ns != kNever;
  const Spans healthy = known.healthy({kNever, run.to_ns + 1});
  Figures shares;
  double samples = 0;
  double healthy_samples = 0;
  bool has_bounds = false;
  std::vector<double> bounds_m;
  std::size_t next_level = 0;
  ProtectionLevel level;
  for (const Comparison::Pair& pair : pairs) {
    const Time time_ns = pair.reference.time_ns;
    while (has_levels && next_level < levels_.size() && levels_[next_level].time_ns <= time_ns)
      level = levels_[next_level++];
    if (!is_scored(known, time_ns)) continue;
    const double horizontal_m = pair.estimate.horizontal_bound_m;
    const double vertical_m = pair.estimate.vertical_bound_m;
    has_bounds |= std::isfinite(horizontal_m) || std::isfinite(vertical_m);
    const auto count = [&](const char* key, bool is_so) { shares[key] += is_so ? 1 : 0; };
    const auto count_unwarned = [&](const char* key, bool is_so) {
      count(key, is_so && !detection.warns_rightly(time_ns));
    };
    ++samples;
    count_unwarned("hazard_share", error_m(pair) > alert_limit_m);
    count_unwarned("misleading_share", exceeds(pair.error_m(), horizontal_m, vertical_m));
    count("bound_availability_all", std::isfinite(horizontal_m));
    if (has_levels) {
      const bool is_over = exceeds(pair.error_m(), level.horizontal_m, level.vertical_m);
      count("level_exceeded_share", is_over);
      count_unwarned("level_misleading_share", is_over);
    }
    const auto span = std::ranges::upper_bound(healthy, time_ns, {}, &Span::to_ns);
    if (span == healthy.end() || !span->holds(time_ns)) continue;
    ++healthy_samples;
    if (std::isfinite(horizontal_m)) bounds_m.push_back(horizontal_m);
  }
  if (!has_bounds) shares.erase("misleading_share");
  Figures figures = has_levels ? availability(known) : Figures{};
  for (const auto& [name, count] : shares) figures[name] = count / samples;
  if (healthy_samples > 0)
    figures["bound_availability"] = static_cast<double>(bounds_m.size()) / healthy_samples;
  if (!bounds_m.empty()) figures["bound_median"] = median_of(bounds_m);
  return figures;
}

}  // namespace tb::scores
