#include <fmt/format.h>

#include "engine.hpp"

namespace tb::kernel {
namespace {

// Estimators make channels for channels, so plugins that feed each other could go on for ever.
constexpr std::size_t kMostChannels = 4096;

bool is_pattern(const std::string& name) { return name.find_first_of("*?") != std::string::npos; }
bool is_live(const Wire& wire) { return wire.publisher == nullptr || wire.publisher->live; }

/// Why the subscription cannot read the channel, or nothing.
std::string obstacle(const Subscription& subscription, const Wire& wire) {
  if ((wire.flags & TB_CHANNEL_TRUTH) != 0 && subscription.node->kind != "sink") {
    return "is truth, which only sinks may read";
  }
  const tb_type* wanted = subscription.type;
  if (wanted != nullptr &&
      (std::strcmp(wanted->name, wire.type->name) != 0 || wanted->size > wire.type->size)) {
    return fmt::format("carries '{}', not '{}'", wire.type->name, wanted->name);
  }
  if ((subscription.flags & TB_READ_MODELS) != 0 && wire.model == nullptr) {
    return "carries no measurements: name the output of a sensor";
  }
  return "";
}

bool fits(const Subscription& subscription, const Wire& wire) {
  const auto names_it = [&](const std::string& pattern) {
    // A pattern means what others publish. The bus's channels must be asked for by name.
    return pattern == wire.own_name ||
           (wire.publisher != subscription.node && matches(pattern, wire.own_name) &&
            (wire.publisher != nullptr || pattern.starts_with("bus.")));
  };
  return is_live(wire) && std::ranges::any_of(subscription.patterns, names_it) &&
         obstacle(subscription, wire).empty();
}

bool has_its_inputs(const Node& node) {
  return std::ranges::all_of(node.subscriptions, [&](const Subscription& subscription) {
    return (subscription.flags & (TB_READ_OPTIONAL | TB_READ_FEEDBACK)) != 0 ||
           std::ranges::any_of(node.engine->wires,
                               [&](const Wire& wire) { return fits(subscription, wire); });
  });
}

void attach(Subscription& subscription, Wire& wire) {
  subscription.wires.push_back(&wire);
  ++wire.readers;
  const bool intercepts = (subscription.flags & TB_READ_INTERCEPT) != 0;
  (intercepts ? wire.interceptors : wire.subscribers).push_back(&subscription);
  subscription.node->call(subscription.connect, subscription.context,
                          static_cast<const tb_channel*>(&wire));
}

/// Attaches whatever newly fits, and says whether anything did.
bool extend(Subscription& subscription) {
  std::vector<Wire*> found;
  for (Wire& wire : subscription.node->engine->wires) {
    if (fits(subscription, wire) && std::ranges::count(subscription.wires, &wire) == 0) {
      found.push_back(&wire);
    }
  }
  if ((subscription.flags & TB_READ_ONE) != 0 && !found.empty()) {
    if (!subscription.wires.empty()) return false;
    found = {std::ranges::min(found, {}, [&](const Wire* wire) {
      const auto first = std::ranges::find_if(
          subscription.patterns, [&](auto& it) { return matches(it, wire->own_name); });
      return std::pair(first, !wire->own_name.starts_with("main."));
    })};
  }
  for (Wire* wire : found) attach(subscription, *wire);
  return !found.empty();
}

void attach_all(Engine& engine) {
  std::vector<Node*> waiting;
  for (Node& node : engine.nodes) {
    if (node.optional && std::exchange(node.live, false)) waiting.push_back(&node);
  }
  for (bool grew = true; grew && engine.wires.size() < kMostChannels;) {
    grew = false;
    for (Node& node : engine.nodes) {
      if (std::ranges::count(waiting, &node) > 0 && has_its_inputs(node)) {
        std::erase(waiting, &node);
        node.live = grew = true;
      }
      for (Subscription& subscription : node.subscriptions) {
        if (node.live && engine.wires.size() < kMostChannels) grew |= extend(subscription);
      }
    }
  }
  if (engine.wires.size() >= kMostChannels) {
    engine.mistakes.push_back(fmt::format("a run has at most {} channels", kMostChannels));
  }
}

void explain_missing(Subscription& subscription, const std::string& pattern) {
  Names candidates;
  for (const Wire& wire : subscription.node->engine->wires) {
    if (!is_live(wire)) continue;
    const std::string why_not = obstacle(subscription, wire);
    if (why_not.empty() && wire.publisher != subscription.node) candidates.push_back(wire.own_name);
    if (wire.own_name != pattern) continue;
    subscription.node->parameters.refuse(subscription.key,
                                         fmt::format("'{}' {}", pattern, why_not));
    return;
  }
  std::string cause = fmt::format("nobody provides '{}'", pattern);
  if (is_pattern(pattern)) {
    const char* type = subscription.type != nullptr ? subscription.type->name : "measurement";
    cause = fmt::format("nobody provides a channel of type '{}' that matches '{}'", type, pattern);
  } else if (pattern.find('.') == std::string::npos) {
    cause += fmt::format(" (give it with --input {}=PATH)", pattern);
  }
  subscription.node->parameters.refuse(subscription.key, cause + suggestion(pattern, candidates));
}

/// Whether a plugin that could not be made might have provided it. That is reported already.
bool may_be_lost(const Engine& engine, const std::string& pattern) {
  return std::ranges::any_of(engine.nodes, [&](const Node& node) {
    if (node.plugin != nullptr || node.kind == "detector" || node.kind == "diagnosis" ||
        node.kind == "sink")
      return false;
    return node.kind == "source" || is_pattern(pattern) ||
           pattern.find(node.name) != std::string::npos;
  });
}

/// `may_go` is for an optional instance that is only being validated.
void check_provided(Subscription& subscription, bool allow_missing_inputs, bool may_go) {
  Engine& engine = *subscription.node->engine;
  const bool optional = (subscription.flags & TB_READ_OPTIONAL) != 0;
  for (const std::string& pattern : subscription.patterns) {
    const bool attached = std::ranges::any_of(
        subscription.wires, [&](const Wire* wire) { return matches(pattern, wire->own_name); });
    const bool exists = std::ranges::any_of(
        engine.wires, [&](const Wire& wire) { return is_live(wire) && wire.own_name == pattern; });
    const bool enough =
        !subscription.wires.empty() && (is_pattern(pattern) || subscription.node->optional);
    if (!subscription.wires.empty() && (subscription.flags & TB_READ_ONE) != 0) return;
    if (attached || (!exists && (optional || enough)) || may_be_lost(engine, pattern)) continue;
    if (allow_missing_inputs && !exists && pattern.find('.') == std::string::npos &&
        (pattern != "*" || subscription.type == nullptr)) {
      if (!is_pattern(pattern)) engine.awaited_inputs.insert(pattern);
      continue;
    }
    if (exists || !may_go) explain_missing(subscription, pattern);
  }
}

void check_unique_names(Engine& engine) {
  std::map<std::string, const Wire*> seen;
  for (const Wire& wire : engine.wires) {
    if (!is_live(wire)) continue;
    const Wire* first = seen.try_emplace(wire.own_name, &wire).first->second;
    if (first == &wire) continue;
    wire.publisher->parameters.refuse(
        "", fmt::format("'{}' is already provided by {}", wire.own_name,
                        first->publisher != nullptr ? first->publisher->label() : "the fault bus"));
  }
}

/// The nodes whose calls lead straight to a call of this subscription.
std::vector<Node*> callers_of(const Subscription& subscription) {
  std::vector<Node*> callers;
  if ((subscription.flags & TB_READ_FEEDBACK) != 0) return callers;
  for (const Wire* wire : subscription.wires) {
    for (const Subscription* interceptor : wire->interceptors) {
      if (interceptor == &subscription) break;
      callers.push_back(interceptor->node);
    }
    if (wire->publisher != nullptr && wire->publisher->feed == nullptr) {
      callers.push_back(wire->publisher);
    }
    for (Node& node : subscription.node->engine->nodes) {
      const char* speaker = wire->own_name == "bus.actions" ? "mitigation" : "detector";
      if (wire->publisher == nullptr && node.kind == speaker) callers.push_back(&node);
    }
  }
  return callers;
}

void check_loops(Node& node, std::vector<Node*>& path, std::set<Node*>& done) {
  if (done.contains(&node)) return;
  path.push_back(&node);
  for (const Subscription& subscription : node.subscriptions) {
    for (Node* caller : callers_of(subscription)) {
      const auto start = std::ranges::find(path, caller);
      if (start == path.end()) {
        check_loops(*caller, path, done);
        continue;
      }
      Names loop{caller->label()};
      for (auto step = path.end(); step != start;) loop.push_back((*--step)->label());
      node.parameters.refuse(subscription.key,
                             "closes a loop with no feedback edge: " + join(loop, " -> "));
    }
  }
  path.pop_back();
  done.insert(&node);
}

/// The diagnosis hears of a message before any test of it. Detectors go next and then mitigations,
/// so that the verdict comes before fusion.
void order_readers(Wire& wire) {
  const auto rank = [](const Subscription* subscription) {
    static const Names kOrder{"diagnosis", "detector", "mitigation", "sensor", "estimator"};
    const Node& node = *subscription->node;
    return std::tuple(std::ranges::find(kOrder, node.kind), node.label(), subscription->index);
  };
  std::ranges::sort(wire.subscribers, {}, rank);
  std::ranges::sort(wire.interceptors, {}, rank);
}

}  // namespace

void connect(Engine& engine, bool allow_missing_inputs) {
  std::set<const Node*> optional;
  for (Node& node : engine.nodes) {
    if (allow_missing_inputs && std::exchange(node.optional, false)) optional.insert(&node);
  }
  attach_all(engine);
  for (Wire& wire : engine.wires) order_readers(wire);
  check_unique_names(engine);
  std::vector<Node*> path;
  std::set<Node*> done;
  for (Node& node : engine.nodes) {
    if (!node.live) continue;
    if (node.kind == "diagnosis" && !engine.bus.add_diagnosis())
      node.parameters.refuse("", "a run has one diagnosis; set enabled = false on the other");
    for (Subscription& subscription : node.subscriptions) {
      check_provided(subscription, allow_missing_inputs, optional.contains(&node));
    }
    check_loops(node, path, done);
  }
}

}  // namespace tb::kernel
