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
  Stream*& known = by_role_[{role.topic, role.family + " " + type->name, role.instance, role.rank}];
  if (known == nullptr) {
    check_count(streams.size(), path);
    known = &streams.emplace_back(Stream{role, type, streams.size()});
  }
  return *known;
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
