#pragma once

#include <tb/bus.hpp>
#include <tb/plugin.hpp>

namespace tb {

/// Decides which parts of which sensors have failed. It gets every result of every test, and
/// answers with the whole list of confirmed faults whenever that may have changed. The fault bus
/// does the rest: health, the fault list, and the gating of alarms that are not yet confirmed.
/// A run has one diagnosis at most. With none, each test blames the suspects that it reports.
class Diagnosis : public Plugin {
 public:
  static constexpr const char* kKind = "diagnosis";

 protected:
  explicit Diagnosis(Setup& setup) {
    setup.subscribe({.key = nullptr, .fallback = {"bus.evidence"}}, &Diagnosis::weigh, this);
  }

  virtual void weigh(const TestEvidence& evidence) = 0;

  void conclude(std::span<const tb_fault> found) const {
    guard().conclude(host(), found.data(), static_cast<std::uint32_t>(found.size()));
  }
};

}  // namespace tb
