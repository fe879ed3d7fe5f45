#include <ranges>

#include "engine.hpp"

namespace tb::kernel {

std::vector<ParameterInfo> describe(const tb_entry& entry) { return describe(entry, {}); }

std::vector<ParameterInfo> describe(const tb_entry& entry, const Value& settings) {
  Engine engine;
  Node& node = engine.nodes.emplace_back(engine, entry.kind, "NAME", settings);
  const tb_plugin* plugin = nullptr;
  // It may well fail for want of a key, but only after declaring.
  if (entry.create(&node.host, &plugin) != TB_OK && engine.mistakes.empty() &&
      !settings.items.empty())
    throw Mistakes(engine.causes);
  node.plugin = plugin;
  return node.parameters.declared();
}

Pipeline::Pipeline(const Config& config, Catalog& catalog, const Options& options)
    : engine_(std::make_unique<Engine>()) {
  Engine& engine = *engine_;
  engine.mistakes = config.mistakes();
  assemble(engine, config, catalog, options);
  const bool has_source =
      std::ranges::any_of(engine.nodes, [](const Node& node) { return node.kind == "source"; });
  // With a file unread, channels would be reported missing that are not.
  if (config.mistakes().empty()) connect(engine, options.allow_missing_inputs && !has_source);
  if (engine.mistakes.empty() && !has_source && !options.allow_missing_inputs) {
    engine.mistakes.emplace_back("there is no input: give a log, or --input CHANNEL=PATH");
  }
  if (!engine.mistakes.empty()) throw Mistakes(engine.mistakes);
}

Pipeline::~Pipeline() {
  for (Node& node : engine_->nodes) node.journal.reset();  // its packets may hold others' buffers
}

Outcome Pipeline::run(const std::filesystem::path& folder, const Progress& progress) {
  Engine& engine = *engine_;
  if (std::exchange(engine.running, true)) throw std::logic_error("a pipeline runs only once");
  engine.folder = folder;
  // Readers start before those who may publish to them, and finish after.
  for (Node& node : std::views::reverse(engine.nodes)) {
    if (node.live) node.call(node.plugin->start, node.plugin->self);
    if (node.live && node.detector) node.save(node.first_state);
  }
  engine.dispatcher.run(progress);
  for (Node& node : engine.nodes) {
    if (node.live) node.call(node.plugin->finish, node.plugin->self);
  }
  return outcome();
}

Outcome Pipeline::outcome() const {
  Outcome outcome = engine_->outcome;
  for (const Wire& wire : engine_->wires) {
    if (wire.publisher != nullptr && (wire.is_raw || wire.readers > 0)) {
      outcome.channels[wire.own_name] = wire.counts;
    }
  }
  for (const auto& [name, clock] : engine_->clocks) {
    if (clock.offset_ns() == 0 && clock.drift() == 0) continue;
    outcome.figures["clocks"][name + ".offset"] = to_seconds(clock.offset_ns());
    outcome.figures["clocks"][name + ".drift_ppm"] = clock.drift() * 1e6;
  }
  return outcome;
}

std::string Pipeline::resolved_config() const { return to_toml(engine_->resolved); }

std::vector<InstanceInfo> Pipeline::instances() const {
  std::vector<InstanceInfo> instances;
  for (const Node& node : engine_->nodes) {
    if (node.entry == nullptr || (node.optional && !node.live)) continue;
    instances.push_back(
        {node.label(), node.entry->name, node.entry->version, node.parameters.paths()});
  }
  return instances;
}

std::vector<std::string> Pipeline::awaited_inputs() const {
  return {engine_->awaited_inputs.begin(), engine_->awaited_inputs.end()};
}

}  // namespace tb::kernel
