#include "contents.hpp"

#include <fmt/format.h>

namespace tb::log {
namespace {

constexpr std::size_t kMostDamageWarnings = 5;
constexpr std::size_t kMostCautions = 12;

constexpr std::size_t kLagsKept = 15;
constexpr Time kLongestLatencyNs = 10'000'000'000;

Time median(std::vector<Time> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

void check_count(std::size_t count, const std::filesystem::path& path) {
  if (count < Contents::kMostTopics) return;
  throw BadInput(fmt::format("{}: has more topics than the limit of {}", path.string(),
                             Contents::kMostTopics));
}

}  // namespace

std::string Stream::name() const {
  return role.instance == 0 ? role.topic : fmt::format("{}[{}]", role.topic, role.instance);
}

Tally& Contents::topic(std::string_view name, std::string_view type) {
  if (const auto found = topics.find(name); found != topics.end()) return found->second;
  check_count(topics.size(), path);
  return topics.emplace(name, Tally{std::string(type)}).first->second;
}

Stream& Contents::stream(const Role& role, const tb_type* type) {
  const std::string kind = role.family + " " + type->name + " " + role.device;
  Stream*& known = by_role_[{role.topic, kind, role.instance, role.rank}];
  if (known == nullptr) {
    check_count(streams.size(), path);
    known = &streams.emplace_back(Stream{role, type, streams.size()});
    known->is_bulky = std::ranges::count(std::span(type->fields, type->field_count),
                                         TB_FIELD_BUFFER, &tb_field::scalar) > 0;
  }
  return *known;
}

Stream& Contents::beside(Stream& samples, Stream* Stream::* which, const tb_type* type) {
  if (samples.*which == nullptr) {
    Role role = samples.role;
    role.is_status = true;
    role.family = fmt::format("beside {}", samples.index);
    samples.*which = &stream(role, type);
  }
  return *(samples.*which);
}

void Contents::note_parameter(std::string_view name, double value) {
  if (surveying) parameters.add(name, value);
}

void Contents::note_date(double unix_s) {
  constexpr double kYear2005S = 1.1045e9;
  constexpr double kYear2096S = 3.9763e9;
  if (!date_s && unix_s > kYear2005S && unix_s < kYear2096S) date_s = unix_s;
}

bool Contents::asks_for(std::string_view topic) const {
  return std::ranges::any_of(records, [topic](const auto& it) {
    return std::string_view(it.second).substr(0, it.second.find('[')) == topic;
  });
}

Time Contents::common_time(Stream& stream, Time stamp_ns, Time recorded_ns) const {
  constexpr Time kLatestNs = 4'300'000'000'000'000'000;  // past 32 bits of seconds
  if (recorded_ns < 0 || recorded_ns > kLatestNs) return kNever;
  stream.lacks_stamps |= stamp_ns <= 0;
  if (stamp_ns > 0 && stream.lags_ns.size() < kLagsKept) {
    stream.lags_ns.push_back(recorded_ns - stamp_ns);
  }
  Time time_ns = recorded_ns - main_lag_ns_;
  if (stamp_ns > 0 && __builtin_add_overflow(stamp_ns, stream.shift_ns, &time_ns)) return kNever;
  return time_ns < 0 || time_ns > kLatestNs ? kNever : time_ns;
}

bool Contents::align_clocks(Time& window_ns) {
  const auto weight = [this](const Stream& stream) {
    return std::tuple(!stream.lags_ns.empty(), stream.role.family == "imu",
                      topic(stream.role.topic).count);
  };
  const auto main = std::ranges::max_element(streams, {}, weight);
  if (main == streams.end() || main->lags_ns.empty()) return false;
  main_lag_ns_ = median(main->lags_ns);
  bool moved = false;
  Time earliest_ns = 0;
  Time latest_ns = 0;
  for (Stream& stream : streams) {
    moved |= stream.lacks_stamps;
    if (stream.lags_ns.empty()) continue;
    const Time behind_ns = median(stream.lags_ns) - main_lag_ns_;
    if (std::abs(behind_ns) < kLongestLatencyNs) {
      earliest_ns = std::min(earliest_ns, behind_ns);
      latest_ns = std::max(latest_ns, behind_ns);
      continue;
    }
    stream.shift_ns = behind_ns;
    moved = true;
    if (stream.role.rank == Role::kOnRequest) continue;
    caution(fmt::format("{}: {} is stamped on another clock than {}; moved it by {:.3f} s",
                        path.string(), stream.name(), main->name(), to_seconds(behind_ns)));
  }
  const Time needed_ns = 2 * (latest_ns - earliest_ns);
  return std::exchange(window_ns, std::max(window_ns, needed_ns)) < needed_ns || moved;
}

void Contents::damaged(const std::filesystem::path& file, std::uint64_t offset, std::uint64_t lost,
                       std::string_view cause) {
  const bool is_told = surveying && damage.size() < kMostDamageWarnings;
  damaged(is_told ? fmt::format("{}: at byte {}", file.string(), offset) : "", lost, cause);
}

void Contents::damaged(const std::string& place, std::uint64_t lost, std::string_view cause) {
  if (!surveying) return;
  ++damaged_stretches;
  damaged_bytes += lost;
  if (damage.size() < kMostDamageWarnings) {
    damage.push_back(fmt::format("{}: {}; {} bytes lost", place, cause, lost));
  }
}

void Contents::caution(const std::string& text) {
  if (cautions.size() < kMostCautions && std::ranges::find(cautions, text) == cautions.end()) {
    cautions.push_back(text);
  }
}

}  // namespace tb::log
