#include <fmt/format.h>

#include <tb/toml_text.hpp>

#include "../../common/log/words.hpp"
#include "../common/headings.hpp"
#include "bag.hpp"

namespace tb::ros {
namespace {

constexpr std::size_t kMostKept = 4096;
constexpr std::size_t kFewest = 10;

double quantile(std::vector<double> values, double share) {
  if (values.size() < kFewest) return kAbsent;
  std::ranges::sort(values);
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size()))];
}

struct Unit {
  const char* name;
  double scale;
};

/// A field whose size on Earth is known well enough to tell its unit.
struct Known {
  const char* si;
  double least;
  double most;
  std::vector<Unit> others;
};

const std::map<std::string, Known> kKnown{
    {"accel", {"m/s^2", 7, 14, {{"g", kGravity}, {"mg", kGravity / 1000}, {"cm/s^2", 0.01}}}},
    {"pressure",
     {"Pa",
      3e4,
      1.1e5,
      {{"hPa", 100}, {"kPa", 1000}, {"bar", 1e5}, {"Pa times 10", 0.1}, {"Pa times 100", 0.01}}}},
    {"field", {"T", 1.5e-5, 9e-5, {{"gauss", 1e-4}, {"uT", 1e-6}, {"mG", 1e-7}, {"nT", 1e-9}}}},
    {"gyro", {"rad/s", 0, 0, {}}}};

/// What the values show: a unit, or only that they are in doubt.
struct Finding {
  std::optional<Unit> unit{};
  std::string evidence{};  ///< Empty if they look right.
};

Finding judge_size(const std::string& field, double median) {
  const Known& known = kKnown.at(field);
  // Wide of the usual range a sensor may just be poor, which is for the detectors to say.
  if (!(median < known.least / 3 || median > known.most * 2.5)) return {};
  Finding found{{}, fmt::format("its median size is {:.4g}", median)};
  for (const Unit& unit : known.others) {
    const double si = median * unit.scale;
    if (!found.unit && si >= known.least && si <= known.most) found.unit = unit;
  }
  return found;
}

/// The median of what the gyro turned over what a bearing did, in the windows in which that clearly
/// moved. A turn about the bearing itself does not move it, so a right gyro gives 1 to 3.
double turn_ratio(const std::map<Time, Triple>& rates, const std::map<Time, Triple>& bearings) {
  constexpr double kClearTurnRad = 0.03;
  std::vector<double> ratios;
  for (const auto& [index, a] : bearings) {
    if (!bearings.contains(index + 1) || !rates.contains(index) || !rates.contains(index + 1))
      continue;
    const Triple& b = bearings.at(index + 1);
    const double cosine =
        ((a[0] * b[0]) + (a[1] * b[1]) + (a[2] * b[2])) / (length_of(a) * length_of(b));
    const double moved_rad = std::acos(std::clamp(cosine, -1.0, 1.0));
    const double rate = (length_of(rates.at(index)) + length_of(rates.at(index + 1))) / 2;
    if (moved_rad > kClearTurnRad)
      ratios.push_back(rate * to_seconds(Windows::kSpanNs) / moved_rad);
  }
  return quantile(ratios, 0.5);
}

/// Whether nearly all of its turning adds up about one axis.
bool keeps_spinning(const std::map<Time, Triple>& rates) {
  Triple sum{};
  double sizes = 0;
  for (const auto& [index, rate] : rates) {
    for (std::size_t i = 0; i < 3; ++i) sum[i] += rate[i];
    sizes += length_of(rate);
  }
  return length_of(sum) > 0.9 * sizes;
}

/// A rate has no known size, so it is held against compasses and attitudes.
Finding judge_gyro(const Bag& bag, const Notes& notes) {
  constexpr Unit kDegrees{"deg/s", log::kDegree};
  constexpr double kBriskRadps = 3;
  constexpr double kFullScaleRadps = 35;  // 2,000 degrees a second
  const auto rates = notes.rates.means();
  std::vector<double> sizes;
  sizes.reserve(rates.size());
  for (const auto& [index, rate] : rates) sizes.push_back(length_of(rate));
  const double high = quantile(sizes, 0.95);
  // In degrees, any turn that a bearing can show is over this.
  if (!(quantile(sizes, 0.99) > kBriskRadps)) return {};

  std::string witness;
  bool is_confirmed = false;
  for (const auto& [topic, other] : bag.topics) {
    const double ratio = turn_ratio(rates, other.bearings.means());
    is_confirmed |= ratio > 0.7 && ratio < 4;
    if (ratio > 30 && ratio < 300)
      witness = fmt::format("it turns {:.0f} times as far as {}", ratio, topic);
  }
  // A vehicle that really spins blurs its bearings, which then say the same. But it spins one way.
  if (!witness.empty() && !keeps_spinning(rates)) return {kDegrees, witness};
  const std::string evidence = fmt::format("a twentieth of its rates are over {:.3g}", high);
  if (high > kFullScaleRadps && !keeps_spinning(rates)) return {kDegrees, evidence};
  return {{}, high > kBriskRadps && !is_confirmed ? evidence : ""};
}

/// A unit's name, or the factor that makes it SI.
double stated_scale(const Bag& bag, const std::string& key, const std::string& field) {
  const std::string& unit = bag.stated_units.at(key);
  if (const double factor = log::number_in(unit); std::isfinite(factor) && factor != 0)
    return factor;
  const char* si = kKnown.at(field).si;
  if (const auto to_si = table::conversion(unit, si)) return to_si->scale;
  throw BadInput(fmt::format("{}units.{}: expected a factor or one of {}, but found '{}'", bag.keys,
                             toml_key(key), join(table::known_units(si), ", "), unit));
}

void settle(Bag& bag, const std::string& topic, const std::string& field, log::Contents& contents) {
  Notes& notes = bag.topics.at(topic);
  Quantity& quantity = notes.quantities.at(field);
  const std::string own_key = topic + ':' + field;
  for (const std::string& key : {own_key, field}) {
    if (!bag.stated_units.contains(key)) continue;
    quantity.scale = stated_scale(bag, key, field);
    return;
  }
  const auto [unit, evidence] =
      field == "gyro" ? judge_gyro(bag, notes) : judge_size(field, quantity.median());
  if (evidence.empty()) return;
  const char* si = kKnown.at(field).si;
  const std::string start = fmt::format("{}: the {} of {}", contents.path.string(), field, topic);
  const std::string key = bag.keys + "units." + toml_key(own_key);
  if (unit) {
    quantity.scale = unit->scale;
    contents.caution(fmt::format("{} is taken to be in {}, not {}, since {}; {} settles it", start,
                                 unit->name, si, evidence, key));
  } else {
    contents.caution(fmt::format(
        "{} may not be in {}, since {}; set {} to one of {}, or to the factor that makes it so",
        start, si, evidence, key, join(table::known_units(si), ", ")));
  }
}

}  // namespace

void Quantity::add(double size) {
  if (!(size > 0) || count_++ % stride_ != 0) return;
  sizes_.push_back(size);
  if (sizes_.size() < kMostKept) return;
  for (std::size_t i = 0; i < kMostKept / 2; ++i) sizes_[i] = sizes_[2 * i];
  sizes_.resize(kMostKept / 2);
  stride_ *= 2;
}

double Quantity::median() const { return quantile(sizes_, 0.5); }

void Windows::add(Time time_ns, const Triple& value) {
  if (time_ns == kNever || sums_.size() == kMostKept ||
      !std::isfinite(value[0] + value[1] + value[2]))
    return;
  if (sums_.empty() || sums_.back().index != time_ns / kSpanNs)
    sums_.push_back({time_ns / kSpanNs});
  Sum& sum = sums_.back();
  for (std::size_t i = 0; i < 3; ++i) sum.total[i] += value[i];
  ++sum.count;
}

void Windows::add_attitude(Time time_ns, const Xyzw& q_world_body) {
  // Off every axis, so that roll, pitch and yaw all move it.
  add(time_ns, log::rotate(log::conjugate(q_world_body), {1, 1, 1}));
}

std::map<Time, Triple> Windows::means() const {
  std::map<Time, Triple> means;
  for (const auto& [index, total, count] : sums_) {
    means[index] = {total[0] / count, total[1] / count, total[2] / count};
  }
  return means;
}

void settle_units(Bag& bag, log::Contents& contents) {
  Names keys;
  for (const auto& [field, known] : kKnown) keys.push_back(field);
  for (const auto& [topic, notes] : bag.topics) {
    for (const auto& [field, quantity] : notes.quantities) {
      keys.push_back(topic + ':' + field);
      settle(bag, topic, field, contents);
    }
  }
  for (const auto& [key, unit] : bag.stated_units) {
    if (std::ranges::count(keys, key) > 0) continue;
    throw BadInput(fmt::format("{}units.{}: the bag has no such field{}", bag.keys, toml_key(key),
                               suggestion(key, keys)));
  }
}

}  // namespace tb::ros
