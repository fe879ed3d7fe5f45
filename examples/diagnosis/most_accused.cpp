#include <map>
#include <tb/diagnosis.hpp>

namespace {

/// A vote: the part that the most confirmed alarms rest on has failed, and equals are a tie. It
/// finds one fault at a time, and learns nothing from the tests that stay quiet.
class MostAccused final : public tb::Diagnosis {
 public:
  explicit MostAccused(tb::Setup& setup)
      : Diagnosis(setup),
        quorum_(setup.integer("quorum", 1, tb::at_least(1), "Alarms that a fault needs")) {}

 private:
  void weigh(const tb::TestEvidence& evidence) override {
    if (evidence.state >= TB_FAILED_SENSOR && (evidence.basis.flags & TB_BASIS_SUPPORTING) == 0) {
      tb::TestEvidence& alarm = alarms_[evidence.test] = evidence;
      // A detector that gives no basis is taken to rest on its suspects.
      if (alarm.basis.part_count == 0) alarm.basis = tb::Basis(0).on(alarm.suspects, alarm.axes);
    } else if (alarms_.erase(evidence.test) == 0) {
      return;
    }
    const tb_fault fault = vote();
    conclude({&fault, fault.suspect_count > 0 ? 1U : 0U});
  }

  [[nodiscard]] tb_fault vote() const {
    std::map<std::pair<std::uint64_t, tb::Axes>, int> votes;
    int most = quorum_;
    tb_fault fault{};
    fault.state = TB_RECOVERING;
    for (const auto& [test, alarm] : alarms_) {
      for (const tb_part& part : std::span(alarm.basis.parts, alarm.basis.part_count))
        most = std::max(most, ++votes[{part.sensors, part.axes}]);
      if (alarm.state == TB_FAILED_SENSOR) fault.state = TB_FAILED_SENSOR;
      if (fault.test_count == 0) fault.onset_ns = alarm.onset_ns;
      if (fault.test_count < TB_MAX_FAULT_TESTS) fault.tests[fault.test_count++] = test;
    }
    for (const auto& [part, count] : votes) {
      if (count == most && fault.suspect_count < TB_MAX_PARTS)
        fault.suspects[fault.suspect_count++] = {part.first, part.second};
    }
    fault.isolated =
        fault.suspect_count == 1 && std::has_single_bit(fault.suspects[0].sensors) ? 1 : 0;
    return fault;
  }

  void state(tb::Archive& archive) override { archive(alarms_); }

  int quorum_;
  std::map<std::uint32_t, tb::TestEvidence> alarms_;  ///< By test.
};

}  // namespace

TB_PLUGIN(MostAccused, "most_accused", "Blames the part that the most alarms rest on")
