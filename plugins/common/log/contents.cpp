#include "contents.hpp"

#include <fmt/format.h>

namespace tb::log {
namespace {

constexpr std::size_t kMostDamageWarnings = 5;
constexpr std::size_t kMostCautions = 12;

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
