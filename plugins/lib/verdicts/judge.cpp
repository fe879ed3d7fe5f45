#include <fmt/format.h>

#include <guard/sparse.hpp>
#include <numeric>
#include <optional>
#include <tb/samples.hpp>
#include <verdicts/judge.hpp>

namespace tb::verdicts {
namespace {

// Of samples, and of one test's results. A fault must persist over several to be raised at all.
constexpr std::uint64_t kFewest = 10;
// A sensor is poor if its sigma is this many times the stated one, for this long.
constexpr double kPoorFactor = 1.5;
constexpr int kPoorSeconds = 10;

const char* part_named_by(Axes axes) {
  if ((axes & kHorizontal) != 0) return "its position";
  if ((axes & TB_AXIS_Z) != 0) return "its height";
  if ((axes & kVelocity) != 0) return "its velocity";
  if ((axes & TB_AXIS_YAW) != 0) return "its heading";
  return (axes & kAttitude) != 0 ? "its tilt" : "it";
}

Channels channels_of(const tb_host* host) {
  Channels channels;
  const tb_sensors* sensors = sensors_extension(host);
  for (tb_channel_use use{};
       sensors != nullptr &&
       sensors->channel(host, static_cast<std::uint32_t>(channels.size()), &use) != 0;) {
    channels.push_back(use);
  }
  return channels;
}

/// For each sensor, the channel that is named for it, or else its first.
std::map<std::string, const Channel*> inputs_in(const Channels& channels) {
  std::map<std::string, const Channel*> inputs;
  for (const tb_channel_use& use : channels) {
    if (use.is_input == 0 || use.channel->sensor_bit == 0) continue;
    const Channel*& known = inputs[use.channel->sensor];
    if (known == nullptr || std::strcmp(use.channel->name, use.channel->sensor) == 0)
      known = use.channel;
  }
  for (const char* no_sensor : {"onboard", "link"}) inputs.erase(no_sensor);
  // `gnss0.status` belongs to its receiver, even when it comes from a table of its own.
  std::erase_if(inputs, [&](const auto& it) {
    const std::size_t dot = it.first.find('.');
    return dot != std::string::npos && inputs.contains(it.first.substr(0, dot));
  });
  return inputs;
}

/// Whether a sensor model reads the input, and has made no measurement of it.
bool is_unusable(const Channel& input, const Channels& channels) {
  bool modelled = false;
  for (const tb_channel_use& use : channels) {
    if (use.channel->model == nullptr || use.channel->sensor_bit != input.sensor_bit ||
        use.channel->readers == 0) {
      continue;
    }
    if (use.delivered > 0) return false;
    modelled = true;
  }
  return modelled;
}

std::string names_in(const tb_host* host, std::uint64_t sensors) {
  Names names;
  for_each_sensor(sensors, [&](auto bit) { names.emplace_back(host->sensor_names(host, bit)); });
  std::ranges::sort(names);
  return join(names, " and ");
}

/// Empty if its values were checked.
std::string why_unchecked(const tb_host* host, const Channel& input, const Channels& channels,
                          const Checks& checks) {
  const std::uint64_t samples = channels[input.index].delivered;
  const bool tested =
      checks.results > 0 || !checks.lone_detectors.empty() || !checks.supporting_detectors.empty();
  if (samples >= kFewest && checks.results >= kFewest) {
    // The filter's prediction hardly rests on so slow an IMU.
    const double period_s =
        to_seconds(checks.last_ns - checks.first_ns) / static_cast<double>(samples);
    return carries<Imu>(input) && checks.only_by_prediction && period_s > kSparsePeriodS
               ? fmt::format("at {:.1f} Hz it is too slow to test", 1 / period_s)
               : "";
  }
  // A simulator makes no samples that nobody reads.
  if (input.readers == 0) return "no sensor model or test reads it";
  if (samples == 0) return "it gave no valid sample";
  if (samples < kFewest) return fmt::format("too few samples: {}", samples);
  if (checks.results > 0) return fmt::format("too few test results: {}", checks.results);
  if (checks.failed_proxies != 0)
    return "it was tested only by way of " + names_in(host, checks.failed_proxies) +
           ", which failed";
  if (is_unusable(input, channels)) {
    return carries<Gnss>(input) ? "it never had a usable fix"
                                : "its sensor model could use none of its samples";
  }
  if (!tested) return "no test ran on it";
  if (checks.lone_detectors.empty())
    return "only supporting tests ran on it: " + join(checks.supporting_detectors, ", ");
  return "it was compared with no other sensor, and tested only alone: " +
         join(checks.lone_detectors, ", ");
}

/// The other suspects of the faults that name it: none if one names it alone, and no value if none
/// names it.
std::optional<std::uint64_t> fellow_suspects(std::uint64_t sensor_bit,
                                             std::span<const std::uint64_t> faults) {
  std::uint64_t all = 0;
  for (const std::uint64_t suspects : faults) {
    if (suspects == sensor_bit) return 0;
    if ((suspects & sensor_bit) != 0) all |= suspects;
  }
  return all != 0 ? std::optional(all & ~sensor_bit) : std::nullopt;
}

}  // namespace

const tb_sensors* sensors_extension(const tb_host* host) {
  return static_cast<const tb_sensors*>(host->extension(host, TB_EXTENSION_SENSORS));
}

Judge::Judge(Setup& setup) : host_(setup.host()), coverage_(setup) {
  setup.subscribe({.key = nullptr, .fallback = {"bus.faults"}}, &Judge::note, this);
  setup.subscribe({.key = nullptr, .fallback = {"main.noise"}, .flags = TB_READ_OPTIONAL},
                  &Judge::note_noise, this);
}

void Judge::note_noise(const LearnedNoise& noise) {
  Poorness& it = poorness_[static_cast<std::size_t>(std::countr_zero(noise.sensor_bit))];
  if (noise.factor < kPoorFactor) return;
  if (noise.factor > it.worst.factor) it.worst = noise;
  if (to_seconds(noise.time_ns - it.last_ns) < 1) return;  // another of its measurements
  it.last_ns = noise.time_ns;
  ++it.seconds;
}

void Judge::add_quality(SensorVerdict& verdict, std::uint64_t sensor_bit) const {
  const Poorness& it = poorness_[static_cast<std::size_t>(std::countr_zero(sensor_bit))];
  verdict.is_poor = it.seconds >= kPoorSeconds;
  if (!verdict.is_poor) return;
  verdict.reason +=
      fmt::format("{}poor for {} s: {} was weighted down for up to {:.1f} times its stated noise",
                  verdict.reason.empty() ? "" : "; ", it.seconds, part_named_by(it.worst.axes),
                  it.worst.factor);
}

/// A tie that narrows is never cleared, so those that it lets off did not fail.
void Judge::note(const FaultEvent& fault) {
  if (fault.raised == 0 && std::ranges::count(cleared_, fault.suspects) == 0)
    cleared_.push_back(fault.suspects);
}

std::vector<SensorVerdict> Judge::verdicts(FaultRecords standing) const {
  std::vector<std::uint64_t> suspects;
  for (const tb_fault& fault : standing) {
    if (fault.state >= TB_FAILED_SENSOR) suspects.push_back(sensors_of(fault));
  }
  const Channels channels = channels_of(host_);
  std::vector<SensorVerdict> all;
  for (const auto& [name, input] : inputs_in(channels))
    add_quality(all.emplace_back(verdict_on(*input, channels, suspects)), input->sensor_bit);
  return all;
}

SensorVerdict Judge::verdict_on(const Channel& input, const Channels& channels,
                                std::span<const std::uint64_t> standing) const {
  const Checks checks = coverage_.checks_of(
      input.sensor_bit, channels,
      std::reduce(standing.begin(), standing.end(), std::uint64_t{0}, std::bit_or()));
  SensorVerdict it;
  it.sensor = input.sensor;
  it.reason = why_unchecked(host_, input, channels, checks);
  if (it.reason.empty()) {
    it.verdict = "healthy";
    it.checked_from_ns = checks.first_ns;
    it.checked_to_ns = checks.last_ns;
  }
  const auto failed = fellow_suspects(input.sensor_bit, standing);
  const auto fellows = failed ? failed : fellow_suspects(input.sensor_bit, cleared_);
  if (!fellows) return it;

  it.verdict = failed ? "failed" : "recovered";
  it.tied_with = host_->sensor_names(host_, *fellows);
  Names remarks;
  if (*fellows != 0) remarks.push_back("tied with " + names_in(host_, *fellows));
  // That it has come back does not show that it is right.
  if (!failed && !it.reason.empty()) remarks.push_back(it.reason);
  it.reason = join(remarks, "; ");
  return it;
}

}  // namespace tb::verdicts
