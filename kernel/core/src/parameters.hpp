#pragma once

#include <list>
#include <tb/kernel/pipeline.hpp>

namespace tb::kernel {

/// One table of the config, read against the declarations of its parameters.
class Parameters {
 public:
  /// `label` is the table's name, such as `detector.jump`. Mistakes are added to `mistakes`.
  Parameters(Value table, std::string label, std::vector<std::string>& mistakes);

  /// See `tb_host.parameter`.
  tb_value read(const tb_parameter& parameter);
  /// For the kernel's own keys: declares them the way plugins do.
  [[nodiscard]] Setup& setup() { return setup_; }

  void refuse(const std::string& key, const std::string& cause);
  /// Once all are declared.
  void refuse_unknown_keys();
  [[nodiscard]] bool refused() const { return refused_; }

  [[nodiscard]] const Value& resolved() const { return resolved_; }
  [[nodiscard]] const std::vector<ParameterInfo>& declared() const { return declared_; }
  [[nodiscard]] const std::vector<std::filesystem::path>& paths() const { return paths_; }

  Parameters(const Parameters&) = delete;
  Parameters& operator=(const Parameters&) = delete;

 private:
  struct Storage {
    std::vector<double> numbers;
    std::vector<std::string> texts;
    std::vector<const char*> pointers;
  };

  tb_value store(const Value& value);

  Value table_;
  std::string label_;
  std::vector<std::string>* mistakes_;
  bool refused_ = false;
  Value resolved_;
  std::vector<ParameterInfo> declared_;
  std::vector<std::filesystem::path> paths_;
  std::list<Storage> storage_;
  tb_host host_{};
  detail::Link link_;
  Setup setup_{link_};
};

}  // namespace tb::kernel
