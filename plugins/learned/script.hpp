#pragma once

#include <memory>
#include <span>
#include <tb/archive.hpp>
#include <tb/setup.hpp>

// The only part of the TorchScript plugins that uses LibTorch.

namespace tb::learned {

/// A module with `forward(x) -> y`, or `forward(x, state: Optional[Tensor]) -> (y, state)`.
/// x is a float tensor of shape (1, rows, columns).
class Script {
 public:
  /// Throws BadInput if the file holds no such module.
  explicit Script(const std::filesystem::path& path);
  Script(const Script&) = delete;
  Script& operator=(const Script&) = delete;
  ~Script();

  /// Returns y, flattened. Throws BadInput with the module's own error.
  std::vector<double> forward(std::span<const float> x, int columns);
  /// The state that `forward` passes on, and not the module's own attributes.
  void state(Archive& archive);

 private:
  struct Module;
  std::unique_ptr<Module> module_;
};

}  // namespace tb::learned
