#pragma once

#include <tb/abi/sensors.h>

#include <deque>
#include <optional>
#include <set>

#include "dispatcher.hpp"
#include "fault_bus.hpp"
#include "journal.hpp"
#include "parameters.hpp"
#include "rewinder.hpp"

// What a Pipeline is made of. assembly.cpp makes the nodes from the config, wiring.cpp connects
// them, and host.cpp is the table through which they call back.

namespace tb::kernel {

struct Subscription {
  Node* node;
  std::uint32_t index;  ///< Among those of its node.
  std::uint32_t flags;
  std::string key;
  Names patterns;
  const tb_type* type;
  void* context;
  decltype(tb_subscription::connect) connect;
  decltype(tb_subscription::receive) receive;
  decltype(tb_subscription::commit) commit;
  std::vector<Wire*> wires{};
};

/// One instance of a plugin.
struct Node {
  Node(Engine& owner, std::string its_kind, std::string its_name, Value table);
  ~Node();

  [[nodiscard]] std::string label() const { return kind + "." + name; }

  /// Calls into the plugin, if it has that function and can still run.
  template <class Function, class... Arguments>
  tb_status call(Function* function, Arguments... arguments) {
    if (function == nullptr || !live) return TB_END;
    const tb_status status = function(arguments...);
    if (status > TB_END) fail(status);
    return status;
  }
  void fail(tb_status status);
  void set_replay(std::uint32_t phase);
  void save(std::vector<std::byte>& bytes);
  void restore(const std::vector<std::byte>& bytes);

  Engine* engine;
  std::string kind;
  std::string name;
  Parameters parameters;
  tb_host host{};
  const tb_entry* entry = nullptr;  ///< Null for a guest.
  const tb_plugin* plugin = nullptr;
  std::deque<Subscription> subscriptions;
  std::unique_ptr<Journal> journal;
  Dispatcher::Feed* feed = nullptr;
  std::optional<std::size_t> detector;
  bool gives_basis = false;
  std::vector<std::byte> first_state;  ///< Of a detector, to start it afresh after a rewind.
  std::uint32_t replay = TB_REPLAY_ENDS;
  bool optional = false;  ///< Left out if its inputs are missing.
  bool live = false;
};

struct Engine {
  Engine();

  Wire& add_wire(const tb_channel& wanted, Node* publisher);
  void warn(const std::string& text);
  void announce(const char* mitigation, std::uint64_t sensors, std::string_view action);

  // Nodes come first, so that packets let go of their buffers before the plugins are destroyed.
  Outcome outcome;
  std::vector<std::string> mistakes;
  std::deque<Node> nodes;
  std::deque<Wire> wires;
  std::map<std::string, Clock> clocks;
  Dispatcher dispatcher{*this};
  FaultBus bus;
  Rewinder rewinder{*this};

  Value resolved;
  std::uint64_t seed = 0;
  JournalLimits limits;
  std::set<std::string> awaited_inputs;
  bool running = false;

  tb_verdict* open_verdict = nullptr;  ///< On the measurement that is being innovated.
  /// What each sensor's samples start with. The last is that of no sensor.
  std::vector<tb_verdict> standing_verdicts{FaultBus::kMostSensors + 1, kFuseVerdict};
  std::vector<std::string> causes;  ///< Errors logged since the last failure.
  std::filesystem::path folder;
  std::string answer;  ///< The latest text given to a plugin.

 private:
  template <class M>
  std::function<void(const M&)> bus_channel(const char* name, std::vector<M>* record = nullptr);

  std::function<void(const Action&)> announce_;
};

void assemble(Engine& engine, const Config& config, Catalog& catalog,
              const Pipeline::Options& options);
void connect(Engine& engine, bool allow_missing_inputs);
tb_host host_for(Node& node);
extern const tb_sensors kSensorsExtension;

}  // namespace tb::kernel
