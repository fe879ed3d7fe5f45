#include <tb/estimate.hpp>
#include <tb/samples.hpp>
#include <verdicts/coverage.hpp>

namespace tb::verdicts {
namespace {

/// With each computed sensor, such as rotor drag or SLAM, replaced by the inputs behind it.
std::uint64_t origins_of(std::uint64_t sensors, const Channels& channels) {
  std::uint64_t inputs = 0;
  for (const tb_channel_use& use : channels) {
    if (use.is_input != 0) inputs |= use.channel->sensor_bit;
  }
  std::uint64_t computed = 0;
  std::uint64_t origins = 0;
  for (const tb_channel_use& use : channels) {
    if ((use.channel->sensor_bit & sensors & ~inputs) == 0 || use.origins == 0) continue;
    computed |= use.channel->sensor_bit;
    origins |= use.origins;
  }
  return (sensors & ~computed) | origins;
}

/// Those of `sensors` that are computed from the input.
std::uint64_t proxies_of(std::uint64_t input_bit, std::uint64_t sensors, const Channels& channels) {
  std::uint64_t proxies = 0;
  for_each_sensor(sensors & ~input_bit, [&](std::uint64_t bit) {
    if ((origins_of(bit, channels) & input_bit) != 0) proxies |= bit;
  });
  return proxies;
}

std::uint64_t imus_in(const Channels& channels) {
  std::uint64_t imus = 0;
  for (const tb_channel_use& use : channels) {
    if (carries<Imu>(*use.channel)) imus |= use.channel->sensor_bit;
  }
  return imus;
}

void add_once(Names& names, const std::string& name) {
  if (std::ranges::count(names, name) == 0) names.push_back(name);
}

}  // namespace

Coverage::Coverage(Setup& setup) {
  follow<Innovation>(setup);
  follow<Estimate>(setup);
  setup.subscribe({.key = nullptr, .fallback = {"bus.tests"}}, &Coverage::meet, this);
  setup.subscribe({.key = nullptr, .fallback = {"bus.evidence"}}, &Coverage::count, this);
}

template <class M>
void Coverage::follow(Setup& setup) {
  setup.subscribe({.key = nullptr, .flags = TB_READ_OPTIONAL}, type_of<M>(),
                  {.receive =
                       [this](const Message& it) {
                         subjects_[it.channel->index].fused = payload<M>(it).fused_sensors;
                       },
                   .connect =
                       [this](const Channel& it) {
                         subjects_.resize(std::max<std::size_t>(subjects_.size(), it.index + 1));
                         subjects_[it.index].is_innovation = carries<Innovation>(it);
                       }});
}

/// Tests are numbered as they first report, and a result comes before its evidence.
void Coverage::meet(const TestResult& result) {
  if (result.test < tests_.size()) return;
  tests_.resize(result.test + 1);
  const std::string_view kind = result.kind.view();
  tests_.back().detector = result.detector.view();
  tests_.back().of_liveness = kind == "dropout" || kind == "stuck" || kind == "frozen";
}

void Coverage::count(const TestEvidence& evidence) {
  // A test that cannot alarm checks nothing.
  if (evidence.test >= tests_.size() || std::isinf(evidence.threshold)) return;
  const Subject subject =
      evidence.subject < subjects_.size() ? subjects_[evidence.subject] : Subject{};
  const tb_basis& basis = evidence.basis;
  const bool has_basis = basis.part_count > 0;
  const bool predicts =
      (basis.flags & TB_BASIS_PREDICTION) != 0 || (!has_basis && subject.is_innovation);
  Tally like{.named = has_basis ? 0 : evidence.suspects,
             .fused = predicts ? subject.fused : 0,
             .on_innovation = subject.is_innovation,
             .supporting = (basis.flags & TB_BASIS_SUPPORTING) != 0,
             .first_ns = evidence.time_ns};
  for (const tb_part& part : std::span(basis.parts, basis.part_count)) like.named |= part.sensors;

  std::vector<Tally>& tallies = tests_[evidence.test].tallies;
  const auto known = std::ranges::find_if(tallies, [&](const Tally& it) {
    return it.named == like.named && it.fused == like.fused && it.supporting == like.supporting;
  });
  Tally& tally = known != tallies.end() ? *known : tallies.emplace_back(like);
  ++tally.results;
  tally.last_ns = evidence.time_ns;
}

Checks Coverage::checks_of(std::uint64_t sensor_bit, const Channels& channels,
                           std::uint64_t failed) const {
  const std::uint64_t imus = imus_in(channels);
  Checks checks;
  for (const Test& test : tests_) {
    std::uint64_t results = 0;
    for (const Tally& tally : test.tallies) {
      // A prediction rests only weakly on the other sensors that it fuses.
      const std::uint64_t sides = tally.named | (tally.fused & imus);
      const std::uint64_t origins = origins_of(sides, channels);
      if ((origins & sensor_bit) == 0) continue;
      const std::uint64_t proxies = proxies_of(sensor_bit, sides, channels);
      // An IMU against the drag that is computed from it has no witness.
      const bool has_witness = std::popcount(origins) > 1 || (origins & imus) == 0;
      const bool compares = (tally.on_innovation && has_witness) ||
                            (std::popcount(sides) > 1 && std::popcount(origins) > 1);
      if (tally.supporting) {
        add_once(checks.supporting_detectors, test.detector);
      } else if (test.of_liveness || !compares) {
        add_once(checks.lone_detectors, test.detector);
      } else if ((proxies & failed) != 0) {
        checks.failed_proxies |= proxies & failed;
      } else {
        results += tally.results;
        checks.only_by_prediction &= (tally.named & sensor_bit) == 0;
        checks.first_ns = std::min(checks.first_ns, tally.first_ns);
        checks.last_ns = std::max(checks.last_ns, tally.last_ns);
      }
    }
    checks.results = std::max(checks.results, results);
  }
  return checks;
}

}  // namespace tb::verdicts
