#pragma once

#include <functional>
#include <map>
#include <tb/bus.hpp>
#include <tb/kernel/catalog.hpp>
#include <tb/kernel/config.hpp>
#include <tb/plugin.hpp>

namespace tb::kernel {

/// A plugin that lives in the embedding program, such as a source of its own samples.
struct Guest {
  std::string kind;
  std::string name;
  Factory make;
};

struct ChannelCounts {
  std::uint64_t delivered = 0;
  std::uint64_t not_finite = 0;
  std::uint64_t duplicate = 0;
  std::uint64_t backward = 0;
  std::uint64_t too_late = 0;
  std::uint64_t unsynchronised = 0;
};

struct Outcome {
  enum class Status : std::uint8_t { kOk, kInterrupted, kFailed, kBadInput };

  Status status = Status::kOk;
  std::string failure;  ///< The plugin and the cause.
  Time first_ns = kNever;
  Time last_ns = kNever;
  std::map<std::string, ChannelCounts> channels;
  std::vector<FaultEvent> faults;
  std::vector<Action> actions;
  std::vector<std::string> warnings;
  std::map<std::string, std::map<std::string, double>> figures;       ///< What plugins summarised.
  std::map<std::string, std::map<std::string, std::string>> sensors;  ///< `verdict`, `reason`, ...
};

struct InstanceInfo {
  std::string label;  ///< `kind.name`
  std::string plugin;
  std::string version;
  std::vector<std::filesystem::path> inputs;
};

struct ParameterInfo {
  std::string key;
  std::string type;
  std::string fallback;  ///< As TOML; empty if the parameter is required.
  std::string allowed;
  std::string unit;
  std::string help;
};

/// The parameters that a plugin declares.
std::vector<ParameterInfo> describe(const tb_entry& entry);
/// Those that it declares with these settings, as a script's host does. Throws `Mistakes` if it
/// fails.
std::vector<ParameterInfo> describe(const tb_entry& entry, const Value& settings);

/// Gets the share of the input that is done, now and then; NaN if the input is live. Returns false
/// to end the run.
using Progress = std::function<bool(double)>;

struct Engine;

/// A config made into connected plugins. This is all that the command uses of the kernel, and all
/// that an embedding program needs.
class Pipeline {
 public:
  struct Options {
    std::vector<Guest> guests{};
    /// For checking a config before it has inputs: see `awaited_inputs`.
    bool allow_missing_inputs = false;
  };

  /// Throws Mistakes with all that is wrong. Writes nothing.
  Pipeline(const Config& config, Catalog& catalog, const Options& options);
  Pipeline(const Config& config, Catalog& catalog) : Pipeline(config, catalog, Options{}) {}
  ~Pipeline();

  /// Once. Sinks write into `folder`, which must exist if there are any that need it.
  Outcome run(const std::filesystem::path& folder = {}, const Progress& progress = {});

  /// What is known so far. Before the run, that is its channels and what plugins have summarised.
  [[nodiscard]] Outcome outcome() const;
  /// With every default filled in and every path absolute.
  [[nodiscard]] std::string resolved_config() const;
  [[nodiscard]] std::vector<InstanceInfo> instances() const;
  [[nodiscard]] std::vector<std::string> awaited_inputs() const;

 private:
  std::unique_ptr<Engine> engine_;
};

/// Runs, and writes the sinks' files, `config.toml` and `summary.json` into `out`. They replace an
/// earlier run's only once they are whole. After bad input nothing is written. After a failure they
/// go to `out/partial` if `out` holds an earlier run. `out` is set to where they went. Throws
/// Mistakes, before any sample, if that would replace an input or a file that no run wrote.
Outcome run_into(Pipeline& pipeline, std::filesystem::path& out, const Progress& progress = {});

}  // namespace tb::kernel
