#include <guard/sparse.hpp>
#include <guard/weights.hpp>
#include <tb/mitigation.hpp>
#include <tb/protection.hpp>
#include <tb/protection_level.hpp>

#include "integrity.hpp"

namespace tb {
namespace {

constexpr double kOldestS = 0.5;

/// Gives the estimate a protection level, and says which kind. Each sub-filter stands for the
/// hypothesis that what it leaves out is faulty. If one of them is silent or lost, its fault cannot
/// be bounded, and its whole prior comes out of the risk. If that leaves none, the level is the
/// fault-free one, and says so.
class ProtectionMonitor final : public Mitigation {
 public:
  explicit ProtectionMonitor(Setup& setup)
      : risk_(setup.number("risk", 1e-5, between(1e-15, 0.5),
                           "Probability that an error exceeds its level, for one sample")),
        prior_(setup.number("prior", 0.01, between(1e-15, 1),
                            "Probability of each hypothesis's fault, for one sample")),
        priors_(read_weights(setup, "priors", "In place of `prior`, by the sub-filter's name")),
        bias_m_(setup.number("nominal_bias", 0.75, at_least(0, "m"),
                             "Of a sound filter, beyond its covariance")),
        largest_m_(setup.number("max_level", 100, positive("m"),
                                "A larger level with one fault gives way to the fault-free one")),
        period_ns_(setup.duration("period", 0.1, "Between levels")),
        wholes_(setup.texts("wholes", {"without_gnss0.estimate"},
                            "Those of the bank that `parts` stand in for, if there are any")),
        output_(setup.advertise<ProtectionLevel>(setup.name() + ".level")) {
    setup.subscribe({"estimate", {"main.estimate"}, "The estimate", TB_READ_ONE},
                    &ProtectionMonitor::bound, this);
    for (const auto& [name, prior] : priors_) {
      if (prior > 1) setup.refuse("priors", name + " is a probability, so it must be at most 1");
    }
    join(setup,
         {"bank", {"without_*.estimate"}, "Sub-filters, each without one sensor", TB_READ_OPTIONAL},
         false);
    join(setup,
         {"parts",
          {"part_*.estimate"},
          "Sub-filters, each without one part of a sensor",
          TB_READ_OPTIONAL},
         true);
  }

 private:
  struct Member {
    const Channel* channel;
    bool is_whole;
    double prior;
    Estimate latest{.time_ns = kNever};
  };
  struct Level {
    double size_m = kAbsent;
    std::uint32_t kind = ProtectionLevel::kNone;
  };

  void join(Setup& setup, const Input& input, bool of_parts) {
    setup.subscribe(input, type_of<Estimate>(),
                    {.receive =
                         [this](const Message& it) {
                           std::ranges::find(members_, it.channel, &Member::channel)->latest =
                               payload<Estimate>(it);
                         },
                     .connect =
                         [this, of_parts](const Channel& it) {
                           members_.push_back({&it, matches_any(wholes_, it.name), prior_of(it)});
                           has_parts_ |= of_parts;
                         }});
  }

  [[nodiscard]] double prior_of(const Channel& estimates) const {
    const std::string name = estimates.name;
    const auto found = priors_.find(name.substr(0, name.find('.')));
    return found != priors_.end() ? found->second : prior_;
  }

  void bound(const Estimate& estimate) {
    pace_.add(estimate.time_ns);
    if (estimate.time_ns - published_ns_ < period_ns_) return;
    published_ns_ = estimate.time_ns;
    const Level level = level_of(estimate, kHorizontal);
    const Level height = level_of(estimate, TB_AXIS_Z);
    ++counts_.at(level.kind);
    output_.publish({estimate.time_ns, level.size_m, height.size_m, level.kind, height.kind});
  }

  Level level_of(const Estimate& estimate, Axes axes) {
    if ((estimate.known_axes & axes) != axes) return {};
    const int dimensions = std::popcount(axes);
    hypotheses_.assign(1, {1, bias_m_, sigma_m(estimate, axes)});
    const double oldest_s =
        kOldestS + (3 * pace_.period_s());  // a sub-filter lags by a sample or so
    double risk = members_.empty() ? 0 : risk_;
    for (const Member& member : members_) {
      if (member.is_whole && has_parts_) continue;
      const Estimate& sub = member.latest;
      if (std::abs(to_seconds(estimate.time_ns - sub.time_ns)) <= oldest_s &&
          (sub.known_axes & axes) == axes) {
        hypotheses_.push_back(
            {member.prior, bias_m_ + gap_m(estimate, sub, axes), sigma_m(sub, axes)});
      } else {
        risk -= member.prior;
      }
    }
    const double level_m = risk > 0 ? protection_level_m(hypotheses_, dimensions, risk) : kAbsent;
    if (level_m <= largest_m_) return {level_m, ProtectionLevel::kOneFault};
    return {protection_level_m(std::span(hypotheses_).first(1), dimensions, risk_),
            ProtectionLevel::kFaultFree};
  }

  static double gap_m(const Estimate& estimate, const Estimate& sub, Axes axes) {
    const auto [x, y, z] = separation_m(estimate, sub);
    return axes == TB_AXIS_Z ? std::abs(z) : std::hypot(x, y);
  }

  static double sigma_m(const Estimate& estimate, Axes axes) {
    return axes == TB_AXIS_Z ? std::sqrt(estimate.position_covariance_m2[2][2])
                             : horizontal_sigma_m(estimate);
  }

  void finish() override {
    const double total = counts_[0] + counts_[1] + counts_[2];
    if (total == 0) return;
    summarise("protection", "one_fault_share", counts_[ProtectionLevel::kOneFault] / total);
    summarise("protection", "fault_free_share", counts_[ProtectionLevel::kFaultFree] / total);
  }

  double risk_;
  double prior_;
  std::map<std::string, double> priors_;
  double bias_m_;
  double largest_m_;
  Time period_ns_;
  Names wholes_;
  Output<ProtectionLevel> output_;
  std::vector<Member> members_;
  bool has_parts_ = false;
  std::vector<Hypothesis> hypotheses_;
  Sparseness pace_;
  Time published_ns_ = kNever;
  std::array<double, 3> counts_{};  ///< Of horizontal levels, by kind.
};

}  // namespace
}  // namespace tb

TB_PLUGIN(tb::ProtectionMonitor, "protection_level",
          "Bounds the error by solution separation, and says whether that holds with a fault")
