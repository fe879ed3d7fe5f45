#pragma once

#include <tb/message.hpp>

namespace tb {

/// A fault that was put in on purpose begins or ends. An injector publishes it on `injected.NAME`,
/// advertised with TB_CHANNEL_TRUTH, so that it reaches only the scorer and the report.
struct Injection {
  Time time_ns = 0;
  double size = 0;           ///< In the unit of the kind, as drawn for this run.
  std::uint32_t active = 0;  ///< 1 at the onset and 0 at the end, if it ends before the run does.
  Text<96> sensor{};
  Text<32> kind{};

  static constexpr const char* kType = "injection";
  static void describe(Fields<Injection>& f) {
    f.add("active", &Injection::active);
    f.add("sensor", &Injection::sensor);
    f.add("kind", &Injection::kind);
    f.add("size", &Injection::size);
  }
};

/// A fault that comes and goes has gone, or is back. It is on from its onset until the first of
/// these. An injector publishes it on `injected.NAME.bursts`, also as truth.
struct Burst {
  Time time_ns = 0;
  std::uint32_t active = 0;

  static constexpr const char* kType = "burst";
  static void describe(Fields<Burst>& f) { f.add("active", &Burst::active); }
};

}  // namespace tb
