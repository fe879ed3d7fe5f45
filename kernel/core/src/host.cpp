#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <tb/random.hpp>
#include <tb/topic.hpp>

#include "engine.hpp"

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;

Node& node_of(const tb_host* host) { return *static_cast<Node*>(host->kernel); }
Engine& engine_of(const tb_host* host) { return *node_of(host).engine; }

/// Stops a plugin that breaks a rule of the boundary.
bool require(bool kept, Node& node, const char* rule) {
  if (kept) return true;
  node.engine->causes.emplace_back(rule);
  node.fail(TB_FAILED);
  return false;
}

void subscribe(const tb_host* host, const tb_subscription* wanted) {
  Node& node = node_of(host);
  const char* key = wanted->key != nullptr ? wanted->key : "";
  if (!require(node.plugin == nullptr, node, "it may subscribe only in its constructor")) return;
  if ((wanted->flags & TB_READ_INTERCEPT) != 0 && node.kind != "fault") {
    node.parameters.refuse(key, "only a fault may intercept a channel");
  }
  const tb_value& patterns = wanted->patterns;
  node.subscriptions.push_back(
      {&node, static_cast<std::uint32_t>(node.subscriptions.size()), wanted->flags, key,
       Names(patterns.texts, patterns.texts + patterns.count), wanted->type, wanted->context,
       wanted->connect, wanted->receive, wanted->commit});
  if ((wanted->flags & TB_READ_ORDERED) != 0 && !node.journal) {
    node.journal = std::make_unique<Journal>(node, node.engine->limits);
  }
}

const tb_channel* advertise(const tb_host* host, const tb_channel* wanted) {
  Node& node = node_of(host);
  Engine& engine = *node.engine;
  require(!engine.running, node, "it may advertise a channel only before the run starts");
  Wire& wire = engine.add_wire(*wanted, &node);
  // Topics describe a log, and have no place on its timeline.
  wire.is_raw = node.feed != nullptr && !carries<Topic>(wire);
  if (!wire.own_sensor.empty() && (wire.flags & TB_CHANNEL_TRUTH) == 0) {
    wire.sensor_bit = engine.bus.sensor_bit(wire.own_sensor);
    if (wire.sensor_bit == 0) node.parameters.refuse("", "a run has at most 64 sensors");
  }
  return &wire;
}

void every(const tb_host* host, Time period_ns, tb_status (*tick)(void*), void* context) {
  Node& node = node_of(host);
  if (require(period_ns > 0 && node.plugin == nullptr, node,
              "a timer needs a period above 0, and is set in the constructor")) {
    node.engine->dispatcher.add_timer(node, period_ns, tick, context);
  }
}

void publish(const tb_host* host, const tb_message* message) {
  Node& node = node_of(host);
  if (node.replay != TB_REPLAY_ENDS ||
      !require(node.engine->running && wire_of(*message).publisher == &node, node,
               "it may publish only on its own channels, and only once the run has started")) {
    return;
  }
  if (!wire_of(*message).is_raw) {
    node.engine->dispatcher.send(*message, 0);
    return;
  }
  Packet& packet = node.feed->queue.extend();
  packet.assign(*message);
  if (packet.arrival_ns == kNever) packet.arrival_ns = packet.time_ns();
}

void forward(const tb_host* host, const tb_message* message) {
  Node& node = node_of(host);
  const auto& chain = wire_of(*message).interceptors;
  const auto own = std::ranges::find(chain, &node, &Subscription::node);
  if (require(own != chain.end(), node, "it may forward only what it intercepts")) {
    node.engine->dispatcher.send(*message, static_cast<std::size_t>(own - chain.begin()) + 1);
  }
}

void report_on(const tb_host* host, const tb_report* report, const tb_basis* basis) {
  Node& node = node_of(host);
  if (require(node.detector.has_value(), node, "only a detector may report") &&
      require(basis == nullptr || basis->part_count <= TB_MAX_PARTS, node, "too many parts") &&
      node.replay == TB_REPLAY_ENDS) {
    node.gives_basis |= basis != nullptr;
    node.engine->bus.report(*node.detector, *report, basis, node.engine->dispatcher.now_ns());
  }
}

void conclude(const tb_host* host, const tb_fault* faults, std::uint32_t count) {
  Node& node = node_of(host);
  if (require(node.kind == "diagnosis", node, "only a diagnosis may conclude")) {
    require(node.engine->bus.conclude({faults, count}, node.engine->dispatcher.now_ns()), node,
            "a fault must be failed or recovering, and needs a suspect and a known test");
  }
}

const tb_fault* faults(const tb_host* host, std::uint32_t* count) {
  *count = static_cast<std::uint32_t>(engine_of(host).bus.faults().size());
  return engine_of(host).bus.faults().data();
}

void decide(const tb_host* host, const tb_verdict* verdict) {
  tb_verdict* open = engine_of(host).open_verdict;
  if (require(open != nullptr && node_of(host).kind == "mitigation", node_of(host),
              "only a mitigation that is handling an innovation may pass a verdict")) {
    *open = sum_of(*open, *verdict);
  }
}

void set_verdict(const tb_host* host, std::uint64_t sensor_bit, const tb_verdict* verdict) {
  if (require(node_of(host).kind == "mitigation" && sensor_bit != 0, node_of(host),
              "only a mitigation may pass a verdict, and only on a sensor")) {
    engine_of(host).standing_verdicts[static_cast<std::size_t>(std::countr_zero(sensor_bit))] =
        sum_of(kFuseVerdict, *verdict);
  }
}

void announce(const tb_host* host, std::uint64_t sensors, const char* action) {
  if (node_of(host).replay == TB_REPLAY_ENDS)
    engine_of(host).announce(host->instance, sensors, action);
}

void request(const tb_host* host, const tb_rewind& wanted, bool announced) {
  if (require(node_of(host).kind == "mitigation", node_of(host), "only a mitigation may rewind"))
    engine_of(host).rewinder.request(wanted, announced ? host->instance : nullptr);
}

void rewind(const tb_host* host, Time from_ns, std::uint64_t sensors, std::uint32_t axes) {
  const tb_verdict verdict{sizeof(tb_verdict), axes, 0, 1};
  request(host, {sizeof(tb_rewind), 0, from_ns, from_ns, sensors, 0, 0, &verdict}, false);
}

const void* extension(const tb_host* /*host*/, const char* id) {
  static constexpr tb_guard kGuard{
      .size = sizeof(tb_guard),
      .report = report_on,
      .conclude = conclude,
      .faults = faults,
      .set_verdict = set_verdict,
      .rewind = [](auto* host, auto* wanted) { request(host, *wanted, true); },
      .misfit =
          [](auto* host, double nis, Axes axes) {
            if (auto& it = node_of(host).journal) it->note_misfit(nis, axes);
          },
      .barrier =
          [](auto* host) {
            if (auto& it = node_of(host).journal) it->bar_rewinds();
          }};
  if (std::strcmp(id, TB_EXTENSION_SENSORS) == 0) return &kSensorsExtension;
  return std::strcmp(id, TB_EXTENSION_GUARD) == 0 ? &kGuard : nullptr;
}

void log(const tb_host* host, std::uint32_t level, const char* text) {
  if (level == TB_LOG_ERROR) {
    engine_of(host).causes.emplace_back(text);
  } else if (level == TB_LOG_WARNING) {
    engine_of(host).warn(fmt::format("{}: {}", node_of(host).label(), text));
  } else {
    spdlog::info("{}: {}", node_of(host).label(), text);
  }
}

const char* output_path(const tb_host* host, const char* name) {
  Engine& engine = engine_of(host);
  const fs::path relative = fs::path(name).lexically_normal();
  if (engine.folder.empty() || !relative.has_filename() || relative.is_absolute() ||
      *relative.begin() == "..") {
    return nullptr;
  }
  std::error_code error;  // opening the file will report it
  fs::create_directories((engine.folder / relative).parent_path(), error);
  engine.answer = engine.folder / relative;
  return engine.answer.c_str();
}

}  // namespace

tb_host host_for(Node& node) {
  return {
      .size = sizeof(tb_host),
      .kernel = &node,
      .instance = node.name.c_str(),
      .seed = Random(node.engine->seed).branch(node.label()).bits(),
      .parameter = [](auto* host, auto* wanted) { return node_of(host).parameters.read(*wanted); },
      .refuse = [](auto* host, auto* key, auto* why) { node_of(host).parameters.refuse(key, why); },
      .subscribe = subscribe,
      .advertise = advertise,
      .every = every,
      .publish = publish,
      .forward = forward,
      .now_ns = [](auto* host) { return engine_of(host).dispatcher.now_ns(); },
      .report = [](auto* host, auto* report) { report_on(host, report, nullptr); },
      .health = [](auto* host, auto bit) { return &engine_of(host).bus.health(bit); },
      .alarm = [](auto* host, auto bit, auto i) { return engine_of(host).bus.alarm(bit, i); },
      .sensor_names =
          [](auto* host, auto sensors) {
            return (engine_of(host).answer = engine_of(host).bus.names_of(sensors)).c_str();
          },
      .decide = decide,
      .announce = announce,
      .rewind = rewind,
      .log = log,
      .summarise = [](auto* host, auto* group, auto* key,
                      double value) { engine_of(host).outcome.figures[group][key] = value; },
      .output_path = output_path,
      .extension = extension};
}

}  // namespace tb::kernel
