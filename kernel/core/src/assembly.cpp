#include <fmt/format.h>

#include <tb/random.hpp>

#include "../../config/banks.hpp"
#include "engine.hpp"

namespace tb::kernel {
namespace {

using Type = Value::Type;

constexpr std::size_t kLongestName = 40;

bool is_plain_name(const std::string& name) {
  return !name.empty() && name.size() <= kLongestName &&
         std::ranges::all_of(
             name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; });
}

Persistence read_persistence(Setup& setup, const Persistence& usual) {
  return {setup.integer("confirm", usual.confirm, at_least(1), "Alarms in a row that make a fault"),
          setup.duration("confirm_time", to_seconds(usual.confirm_ns), "How long they must last"),
          setup.duration("recover_time", to_seconds(usual.recover_ns), "Quiet that clears it")};
}

/// `plugin = "gate.py"` is short for the plugin `python` with that `script`. Gives any mistake.
std::string name_script_host(Value& table, const Names& plugins) {
  const Value* plugin = table.find("plugin");
  if (plugin == nullptr || !plugin->text.ends_with(".py")) return "";
  const Value script = *plugin;
  table.set("script", script);
  table.set("plugin", Value::of("python", script.origin));
  return std::ranges::count(plugins, "python") > 0
             ? ""
             : "a script can be a detector, a mitigation or a fault, and needs python3-truebearing";
}

/// Makes the nodes that a config asks for.
class Assembler {
 public:
  Assembler(Engine& engine, const Value& root, Catalog& catalog)
      : engine_(engine), root_(root), catalog_(catalog) {}

  void read_settings() {
    Names sections{"run", "fault_bus", "clock"};
    sections.insert(sections.end(), kAllKinds.begin(), kAllKinds.end());
    for (const Value& section : root_.items) {
      if (std::ranges::find(sections, section.key) != sections.end()) continue;
      engine_.mistakes.push_back(fmt::format("{}: {}: unknown table{}", section.origin, section.key,
                                             suggestion(section.key, sections)));
    }
    engine_.resolved.set("format_version", {.type = Type::kInteger, .number = kConfigVersion});
    engine_.resolved.set(
        "run", read(section("run"), "run", [&](Parameters& run) {
          Setup& setup = run.setup();
          engine_.seed =
              static_cast<std::uint64_t>(setup.integer("seed", 0, at_least(0), "Of all chance"));
          engine_.limits = {setup.duration("max_delay", 1, "How late a measurement may come"),
                            setup.duration("history", 30, "How far back a rewind may go")};
          setup.texts("plugin_path", {}, "Folders of plugins");
        }));
    read_plugin_path();
    engine_.resolved.set("fault_bus", read(section("fault_bus"), "fault_bus", [&](Parameters& bus) {
                           persistence_ = read_persistence(bus.setup(), {2, 0, from_seconds(2)});
                         }));
  }

  /// After the sources, whose channels carry the pulses.
  void read_clocks() {
    for (const Value& table : instances_of("clock")) {
      engine_.resolved["clock"].set(
          table.key,
          read(table, "clock." + table.key, [&](Parameters& it) { read_clock(table.key, it); }));
    }
  }

  void add_instances(const std::string& kind) {
    for (const Value& table : expand_banks(kind, instances_of(kind), inputs(), engine_.mistakes))
      add_instance(kind, table.key, table);
  }

  /// Of the faults in each group, the seed keeps one. All were made, so all have been checked.
  void draw_faults() {
    for (const auto& [group, members] : fault_groups_) {
      const Node* drawn = members[Random(engine_.seed).branch(group).bits() % members.size()];
      for (Node* node : members) node->live &= group.empty() || node == drawn;
    }
  }

  void add_guest(const Guest& guest) {
    Node& node = engine_.nodes.emplace_back(engine_, guest.kind, guest.name, Value{});
    create(node, [&](const tb_host* host, const tb_plugin** plugin) {
      return detail::create(host, guest.make, plugin);
    });
  }

 private:
  [[nodiscard]] Value section(const std::string& name) const {
    const Value* found = root_.find(name);
    return found != nullptr ? *found : Value{};
  }

  void read_plugin_path() {
    Value& folders = engine_.resolved["run"]["plugin_path"];
    for (Value& folder : folders.items) {
      std::error_code error;
      const auto path = std::filesystem::canonical(folder.folder / folder.text, error);
      if (folder.text.empty() || !std::filesystem::is_directory(path, error)) {
        engine_.mistakes.push_back(
            fmt::format("{}: run.plugin_path: '{}' is no folder", folder.origin, folder.text));
        continue;
      }
      catalog_.add_folder(path);
      folder.text = path;
    }
  }

  [[nodiscard]] Inputs inputs() const {
    if (engine_.nodes.empty() || engine_.nodes.front().kind != "source") return {};
    Names names;
    for (const Wire& wire : engine_.wires) names.push_back(wire.own_name);
    std::ranges::sort(names);
    return names;
  }

  std::vector<Value> instances_of(const std::string& kind) {
    Value all = section(kind);
    if (all.type != Type::kTable) all.items = {all};
    std::erase_if(all.items, [&](const Value& item) {
      if (item.type == Type::kTable) return false;
      engine_.mistakes.push_back(fmt::format(
          "{}: {}: belongs in a table with a name, as in [{}.NAME]", item.origin, item.key, kind));
      return true;
    });
    return all.items;
  }

  Value read(const Value& table, const std::string& label,
             const std::function<void(Parameters&)>& declare) {
    Parameters parameters(table, label, engine_.mistakes);
    declare(parameters);
    parameters.refuse_unknown_keys();
    return parameters.resolved();
  }

  void read_clock(const std::string& name, Parameters& parameters) {
    Setup& setup = parameters.setup();
    const double offset_s =
        setup.number("offset", 0, between(-4e9, 4e9, "s"), "Timeline less clock");
    const double drift_ppm =
        setup.number("drift_ppm", 0, between(-1e4, 1e4), "Growth of the offset");
    const std::string sync = setup.text("sync", "", "Channel of pulses to estimate both from");
    const Time memory_ns = setup.duration("memory", 60, "How long a pulse counts", 0.1);
    if (!engine_.clocks.contains(name) && !engine_.clocks.empty()) {
      parameters.refuse("", "no source has this name, or clock = \"" + name + "\"");
    }
    Clock& clock = engine_.clocks[name] = Clock(from_seconds(offset_s), drift_ppm * 1e-6);
    if (sync.empty()) return;
    clock.await_pulses(memory_ns);
    const auto wire = std::ranges::find(engine_.wires, sync, &Wire::own_name);
    if (wire == engine_.wires.end() || !carries<SyncPulse>(*wire)) {
      parameters.refuse("sync", "no source provides sync pulses on '" + sync + "'");
    } else {
      engine_.dispatcher.add_sync(*wire, clock);
    }
  }

  void add_instance(const std::string& kind, const std::string& name, Value table) {
    const Value* enabled = table.find("enabled");
    if (enabled != nullptr && enabled->type == Type::kFlag && enabled->number == 0) {
      engine_.resolved[kind][name].set("enabled", *enabled);
      return;
    }
    // Settings for an instance that another file may or may not make.
    const Value* optional = table.find("optional");
    if (optional != nullptr && optional->number != 0 && table.find("plugin") == nullptr &&
        table.find("path") == nullptr)
      return;
    std::string unrecognised = name_script_host(table, catalog_.names(kind));
    if (const Value* path = table.find("path");
        kind == "source" && path != nullptr && table.find("plugin") == nullptr) {
      try {
        table.set("plugin", Value::of(catalog_.recognise(path->folder / path->text), path->origin));
      } catch (const std::runtime_error& error) {
        unrecognised = error.what();
      }
    }

    Node& node = engine_.nodes.emplace_back(engine_, kind, name, table);
    Setup& setup = node.parameters.setup();
    const std::string plugin = setup.text("plugin", "", "Which plugin it is");
    setup.flag("enabled", true, "False leaves it out");
    node.optional = setup.flag("optional", false, "Leave it out if its inputs are missing");
    if (!is_plain_name(name))
      node.parameters.refuse("", "a name is up to 40 letters, digits, _ or -");
    try {
      if (!unrecognised.empty()) throw std::runtime_error(unrecognised);
      if (plugin.empty()) {
        throw std::runtime_error(kind == "source"
                                     ? "give it a path, with --input " + name + "=PATH"
                                     : "says no plugin" + suggestion("", catalog_.names(kind)));
      }
      node.entry = &catalog_.load(kind, plugin);
    } catch (const std::runtime_error& error) {
      node.parameters.refuse(plugin.empty() ? "" : "plugin", error.what());
      return;
    }
    create(node, node.entry->create);
    if (node.plugin != nullptr) node.parameters.refuse_unknown_keys();
    engine_.resolved[kind].set(name, node.parameters.resolved());
  }

  void create(Node& node, const std::function<tb_status(const tb_host*, const tb_plugin**)>& make) {
    Setup& setup = node.parameters.setup();
    if (node.kind == "source") {
      Clock& clock = engine_.clocks[setup.text("clock", node.name, "Its [clock.NAME], if any")];
      node.feed = &engine_.dispatcher.add_feed(
          node, clock, setup.duration("latency", 0, "How long its samples take to arrive"));
    } else if (node.kind == "fault") {
      fault_groups_[setup.text("one_of", "", "A group of faults, of which the seed draws one")]
          .push_back(&node);
    } else if (node.kind == "detector") {
      const double scale = setup.number("threshold_scale", 1, positive(), "Multiplies thresholds");
      const bool supporting = setup.flag("supporting", false, "Only informs the diagnosis");
      node.detector = engine_.bus.add_detector(node.name, read_persistence(setup, persistence_),
                                               scale, supporting);
    }
    node.live = true;
    const tb_plugin* plugin = nullptr;
    if (const tb_status status = make(&node.host, &plugin); status != TB_OK) node.fail(status);
    node.plugin = plugin;
    if (!node.journal) return;
    node.journal->set_lag(setup.duration("lag", 0, "How long its input waits for stragglers"));
    node.journal->set_deferring(
        setup.flag("defer_replay", false, "Late messages share a replay, at the next new one"));
  }

  Engine& engine_;
  const Value& root_;
  Catalog& catalog_;
  Persistence persistence_;
  std::map<std::string, std::vector<Node*>> fault_groups_;
};

}  // namespace

void assemble(Engine& engine, const Config& config, Catalog& catalog,
              const Pipeline::Options& options) {
  Assembler assembler(engine, config.root(), catalog);
  assembler.read_settings();
  for (const std::string kind : kAllKinds) {
    assembler.add_instances(kind);
    for (const Guest& guest : options.guests) {
      if (guest.kind == kind) assembler.add_guest(guest);
    }
    if (kind == "source") assembler.read_clocks();
  }
  assembler.draw_faults();
}

}  // namespace tb::kernel
