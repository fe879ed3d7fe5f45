#pragma once

#include <cmath>
#include <map>
#include <tb/message.hpp>
#include <utility>

namespace tb::autopilot {

/// An autopilot's parameters by name. One that it does not have reads as `kAbsent`.
class Parameters {
 public:
  double operator[](std::string_view name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? kAbsent : found->second;
  }
  [[nodiscard]] bool has(std::string_view name) const { return values_.contains(name); }
  [[nodiscard]] double value_or(std::string_view name, double fallback) const {
    return has(name) ? (*this)[name] : fallback;
  }
  /// Of the three that are named `before` + X, Y or Z + `after`.
  [[nodiscard]] Triple triple(const std::string& before, const std::string& after,
                              double fallback) const {
    return {value_or(before + 'X' + after, fallback), value_or(before + 'Y' + after, fallback),
            value_or(before + 'Z' + after, fallback)};
  }

  /// Keeps a value that it has already.
  void add(std::string_view name, double value) {
    if (!std::isfinite(value) || values_.size() == kMost) return;
    // Logs list them by name as a rule, so the hint saves the search.
    values_.emplace_hint(values_.end(), name, value);
    ++revision_;
  }
  /// Returns whether it had another value before.
  bool set(std::string_view name, double value) {
    if (!std::isfinite(value) || (values_.size() == kMost && !has(name))) return false;
    const auto [entry, is_new] = values_.emplace(name, value);
    const bool changed = std::exchange(entry->second, value) != value;
    revision_ += is_new || changed ? 1 : 0;
    return changed;
  }
  /// Grows with each change, for those who cache what they derive.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }

 private:
  static constexpr std::size_t kMost = 65'536;

  std::map<std::string, double, std::less<>> values_;
  std::uint64_t revision_ = 0;
};

}  // namespace tb::autopilot
