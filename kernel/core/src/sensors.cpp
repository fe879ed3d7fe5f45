#include "engine.hpp"

// The extension through which a sink fills `sensors` in summary.json.

namespace tb::kernel {
namespace {

Engine& engine_of(const tb_host* host) { return *static_cast<Node*>(host->kernel)->engine; }

/// It ends, since only feedback edges close loops.
std::uint64_t origins_of(const Wire& wire) {
  if (wire.is_raw) return wire.sensor_bit;
  if (wire.publisher == nullptr || wire.publisher->kind != "sensor") return 0;
  std::uint64_t origins = 0;
  for (const Subscription& subscription : wire.publisher->subscriptions) {
    if ((subscription.flags & TB_READ_FEEDBACK) != 0) continue;
    for (const Wire* read : subscription.wires) origins |= origins_of(*read);
  }
  return origins;
}

std::uint32_t channel(const tb_host* host, std::uint32_t index, tb_channel_use* use) {
  if (index >= engine_of(host).wires.size()) return 0;
  const Wire& wire = engine_of(host).wires[index];
  const bool left_out =
      wire.publisher != nullptr && wire.publisher->optional && !wire.publisher->live;
  *use = {&wire, wire.counts.delivered, origins_of(wire), wire.is_raw && !left_out ? 1U : 0U};
  return 1;
}

void summarise(const tb_host* host, const char* sensor, const char* key, const char* text) {
  engine_of(host).outcome.sensors[sensor][key] = text;
}

}  // namespace

const tb_sensors kSensorsExtension{sizeof(tb_sensors), channel, summarise};

}  // namespace tb::kernel
