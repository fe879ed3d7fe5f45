#include <tb/diagnosis.hpp>
#include <tb/estimate.hpp>
#include <tb/samples.hpp>

#include "isolation.hpp"
#include "priors.hpp"

namespace tb::diagnosis {
namespace {

// Between changes of any test's state, how often the evidence is weighed again.
constexpr Time kPeriodNs = 100'000'000;
// Of a test that does not say. Its silence then counts for little.
constexpr double kUsualPower = 0.05;

Ranking::Settings read_settings(Setup& setup) {
  const auto log_of = [&](const char* key, double fallback, Range range, const char* help) {
    return std::log(setup.number(key, fallback, range, help));
  };
  return {
      log_of("odds", 20, between(1, 1e6), "By which a part must beat every other to be convicted"),
      log_of("together", 0.1, between(1e-9, 1),
             "Of a position's faults, the share in which its velocity lies too, as in spoofing"),
      log_of("together_vertical", 0.4, between(1e-9, 1),
             "The same in height, where poor reception does it"),
      log_of("common_cause", 0.5, between(1e-9, 1),
             "Of a sensor's faults, the share that strikes all of its kind, as prop wash does")};
}

/// Gathers what each test rests on and says, and has `Isolation` find what explains them.
class StructuredResiduals final : public Diagnosis {
 public:
  explicit StructuredResiduals(Setup& setup)
      : Diagnosis(setup),
        priors_(setup),
        derived_(setup.texts("derived", {"drag", "still"},
                             "Sensors that are computed from the accelerometer")),
        isolation_(read_settings(setup)) {
    const auto watch = [&](const tb_type* type, std::function<void(const Message&)> receive) {
      setup.subscribe({nullptr, {"*"}, "", TB_READ_OPTIONAL}, type,
                      {std::move(receive), [this](const Channel& it) { meet(it); }});
    };
    watch(type_of<Imu>(), [](const Message& /*sample*/) {});
    watch(type_of<Estimate>(), [this](const Message& it) {
      subjects_[it.channel->index].fused_sensors = payload<Estimate>(it).fused_sensors;
    });
    watch(type_of<Innovation>(), [this](const Message& it) { hear(payload<Innovation>(it)); });
  }

 private:
  struct Subject {
    bool is_innovation = false;
    std::uint64_t fused_sensors = 0;
  };

  void meet(const Channel& channel) {
    subjects_.resize(std::max<std::size_t>(subjects_.size(), channel.index + 1));
    subjects_[channel.index].is_innovation = carries<Innovation>(channel);
    if (carries<Imu>(channel)) sensors_.imus |= channel.sensor_bit;
    if (matches_any(derived_, channel.sensor)) sensors_.derived |= channel.sensor_bit;
  }

  void start() override {
    for (std::size_t i = 0; i < sensors_.log_priors.size(); ++i) {
      const std::string name = names_of(std::uint64_t{1} << i);
      const bool is_imu = ((sensors_.imus >> i) & 1U) != 0;
      const std::array parts{"position", "height", is_imu ? "accel" : "velocity",
                             is_imu ? "gyro" : "attitude"};
      for (std::size_t k = 0; k < kComponents; ++k)
        sensors_.log_priors[i][k] = std::log(priors_.of(name, parts[k]));
      for (std::size_t k = 0; k < sensors_.twins.size() && !name.empty(); ++k) {
        const std::uint64_t other = std::uint64_t{1} << k;
        if (kind_of(names_of(other)) == kind_of(name)) sensors_.twins[i] |= other;
      }
    }
  }

  void hear(const Innovation& innovation) {
    subjects_[channel().index].fused_sensors = innovation.fused_sensors;
    if (channel().sensor_bit != 0)
      sensors_.axes[static_cast<std::size_t>(std::countr_zero(channel().sensor_bit))] |=
          innovation.axes();
  }

  void weigh(const TestEvidence& evidence) override {
    const Subject subject =
        evidence.subject < subjects_.size() ? subjects_[evidence.subject] : Subject{};
    tb_basis basis = evidence.basis;
    if (basis.part_count == 0)
      basis = Basis(kUsualPower, basis.flags | (subject.is_innovation ? TB_BASIS_PREDICTION : 0))
                  .on(evidence.suspects, evidence.axes);
    tests_.resize(std::max<std::size_t>(tests_.size(), evidence.test + 1));
    TestRecord& test = tests_[evidence.test];
    const auto standing = [&] {
      return std::pair(test.is_confirmed() ? test.state : 0,
                       test.is_confirmed() ? test.basis.parts[0].axes : 0);
    };
    const auto before = standing();
    test.add(evidence, basis, subject.fused_sensors);

    if (before == standing() && (is_idle_ || now() - weighed_ns_ < kPeriodNs)) return;
    weighed_ns_ = now();
    const std::span<const tb_fault> found = isolation_.run(tests_, sensors_, now());
    if (!std::exchange(is_idle_, found.empty()) || !found.empty()) conclude(found);
  }

  void state(Archive& archive) override {
    archive(sensors_, subjects_, tests_, isolation_, weighed_ns_, is_idle_);
  }

  Priors priors_;
  Names derived_;
  Isolation isolation_;
  Sensors sensors_;
  std::vector<Subject> subjects_;  ///< By channel.
  std::vector<TestRecord> tests_;
  Time weighed_ns_ = kNever;
  bool is_idle_ = true;
};

}  // namespace
}  // namespace tb::diagnosis

TB_PLUGIN(tb::diagnosis::StructuredResiduals, "structured_residuals",
          "Finds the parts that best explain the tests that alarm and those that stay quiet")
