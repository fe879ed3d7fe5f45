#pragma once

#include "script.hpp"

namespace tb::learned {

/// The number that `field` names in a channel's messages. If none, a mistake in `key` is noted.
std::optional<Column> find_column(Setup& setup, const char* key, const Channel& channel,
                                  const std::string& field);

/// Feeds a TorchScript module with fields of any channels, once for each message of one of them.
class ScriptRunner {
 public:
  /// Declares `model`, `inputs` and `window`. The module must give `outputs` numbers.
  ScriptRunner(Setup& setup, std::size_t outputs);

  /// For the channel whose messages make the steps.
  void connect(const Channel& channel);
  /// Empty until the window is full, and while an input or an output is not finite.
  std::vector<double> step(const Message& message);
  /// A warning if most steps gave nothing, or else empty.
  [[nodiscard]] std::string complaint() const;
  void state(Archive& archive);

 private:
  struct Field {
    std::string channel;  ///< Empty for the one that makes the steps.
    std::string name;
    std::optional<Column> column{};
    double latest = kAbsent;
  };

  void bind(const std::string& name, const Channel& channel);
  void take(const std::string& name, const Message& message);
  std::vector<double> forward(Script& script, std::span<const float> window) const;

  Setup* setup_;
  std::size_t outputs_;
  std::filesystem::path path_;
  std::vector<Field> fields_;
  std::size_t rows_;
  std::unique_ptr<Script> script_;
  std::vector<float> window_;
  std::size_t steps_ = 0;
  std::size_t answers_ = 0;
};

}  // namespace tb::learned
