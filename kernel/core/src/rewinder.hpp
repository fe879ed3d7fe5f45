#pragma once

#include <tb/abi/guard.h>

#include <vector>

namespace tb::kernel {

struct Engine;

/// Carries out the rewinds that mitigations ask for, between two steps, when no plugin is running.
class Rewinder {
 public:
  explicit Rewinder(Engine& engine) : engine_(&engine) {}

  /// With no `mitigation` to speak for, it is silent and leaves detectors as they are.
  void request(const tb_rewind& wanted, const char* mitigation) {
    requests_.push_back({wanted, *wanted.verdict, mitigation});
  }
  [[nodiscard]] bool is_due() const { return !requests_.empty(); }
  void carry_out();

 private:
  struct Request {
    tb_rewind wanted;
    tb_verdict verdict;
    const char* mitigation;
  };

  void refresh_detectors();

  Engine* engine_;
  std::vector<Request> requests_;
};

}  // namespace tb::kernel
