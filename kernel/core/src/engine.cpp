#include "engine.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

namespace tb::kernel {

Node::Node(Engine& owner, std::string its_kind, std::string its_name, Value table)
    : engine(&owner),
      kind(std::move(its_kind)),
      name(std::move(its_name)),
      parameters(std::move(table), label(), owner.mistakes),
      host(host_for(*this)) {}

Node::~Node() {
  if (plugin != nullptr) plugin->destroy(plugin->self);
}

void Node::fail(tb_status status) {
  live = false;
  std::ranges::reverse(engine->causes);  // the outermost first
  const std::string cause = engine->causes.empty() ? "no cause given" : join(engine->causes, ": ");
  engine->causes.clear();
  if (!engine->running) {
    if (!parameters.refused()) parameters.refuse("", cause);
    return;
  }
  const std::string text = fmt::format(
      "{}{}{}: {}", label(), entry != nullptr ? fmt::format(" (plugin '{}')", entry->name) : "",
      status == TB_BAD_INPUT ? "" : " failed", cause);
  Outcome& outcome = engine->outcome;
  if (!outcome.failure.empty()) {
    engine->warn(text);
    return;
  }
  outcome.failure = text;
  outcome.status = status == TB_BAD_INPUT ? Outcome::Status::kBadInput : Outcome::Status::kFailed;
}

void Node::set_replay(std::uint32_t phase) {
  if (std::exchange(replay, phase) != phase) call(plugin->replay, plugin->self, phase);
}

void Node::save(std::vector<std::byte>& bytes) {
  const void* saved = nullptr;
  std::size_t count = 0;
  call(plugin->save, plugin->self, &saved, &count);
  bytes.assign(static_cast<const std::byte*>(saved), static_cast<const std::byte*>(saved) + count);
}

void Node::restore(const std::vector<std::byte>& bytes) {
  call(plugin->restore, plugin->self, static_cast<const void*>(bytes.data()), bytes.size());
}

template <class M>
std::function<void(const M&)> Engine::bus_channel(const char* name, std::vector<M>* record) {
  tb_channel wanted{};
  wanted.name = name;
  wanted.type = type_of<M>();
  return [this, record, &wire = add_wire(wanted, nullptr)](const M& message) {
    if (record != nullptr) record->push_back(message);
    if (wire.readers > 0) dispatcher.send({&wire, &message, kNever}, 0);
  };
}

Engine::Engine()
    : bus({bus_channel<TestResult>("bus.tests"), bus_channel<HealthChange>("bus.health"),
           bus_channel("bus.faults", &outcome.faults), bus_channel<TestEvidence>("bus.evidence")}),
      announce_(bus_channel("bus.actions", &outcome.actions)) {}

Wire& Engine::add_wire(const tb_channel& wanted, Node* publisher) {
  Wire& wire = wires.emplace_back(wanted, publisher);
  wire.index = static_cast<std::uint32_t>(wires.size() - 1);
  return wire;
}

void Engine::warn(const std::string& text) {
  spdlog::warn("{}", text);
  outcome.warnings.push_back(text);
}

void Engine::announce(const char* mitigation, std::uint64_t sensors, std::string_view action) {
  announce_({dispatcher.now_ns(), sensors, Text<256>(bus.names_of(sensors)), Name(mitigation),
             Name(action)});
}

}  // namespace tb::kernel
