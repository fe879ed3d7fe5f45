#include <numeric>

#include "fits.hpp"

namespace tb::tools {
namespace {

constexpr std::size_t kMostInTail = 20;
constexpr std::size_t kLeastInTail = 3;
constexpr double kMargin = 1.05;

}  // namespace

double ConfirmedLevel::add(double time_s, double level) {
  window_.emplace_back(time_s, level);
  const auto confirms = [&](std::size_t first) {
    return window_.size() >= first + confirm_ && time_s - window_[first].first >= confirm_s_;
  };
  while (confirms(1)) window_.pop_front();
  if (!confirms(0)) return 0;
  return std::ranges::min(window_, {}, &std::pair<double, double>::second).second;
}

std::optional<double> level_passed_by(std::vector<double> peaks, double allowed) {
  std::ranges::sort(peaks, std::greater());
  const std::size_t tail = std::min(kMostInTail, peaks.size() / 4);
  if (tail < kLeastInTail || peaks[tail] <= 0) return {};
  const double excess =
      (std::accumulate(peaks.data(), &peaks[tail], 0.0) / static_cast<double>(tail)) - peaks[tail];
  if (excess < 1e-3 * peaks[tail]) return {};
  if (allowed >= kLeastInTail) {
    const double passed = std::min(allowed, static_cast<double>(peaks.size() - 1));
    const double level = peaks[static_cast<std::size_t>(passed)];
    return level > 0 ? level : peaks[tail];
  }
  return std::max(kMargin * peaks[0],
                  peaks[tail] + (excess * std::log(static_cast<double>(tail) / allowed)));
}

}  // namespace tb::tools
