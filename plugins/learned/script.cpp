#include "script.hpp"

#include <ATen/core/ivalue.h>
// In C++20, clang can read LibTorch's other headers only after that one.
#include <ATen/Parallel.h>
#include <ATen/ops/tensor.h>
#include <torch/csrc/jit/serialization/import.h>
#include <torch/csrc/jit/serialization/pickle.h>

namespace tb::learned {
namespace {

/// The cause, without the stack of C++ or of the interpreter.
std::string cause_of(const std::exception& error) {
  const auto* own = dynamic_cast<const c10::Error*>(&error);
  std::string text = own != nullptr ? own->what_without_backtrace() : error.what();
  if (const std::size_t last = text.rfind("Error: "); last != std::string::npos) {
    text.erase(0, last + std::strlen("Error: "));
  }
  text.erase(0, text.find_first_not_of('\n'));
  return text.substr(0, text.find('\n'));
}

}  // namespace

struct Script::Module {
  std::string path;
  torch::jit::Module module{};
  bool has_state = false;
  c10::IValue state{};
};

Script::Script(const std::filesystem::path& path) : module_(new Module{path}) {
  at::set_num_threads(1);  // so that runs repeat
  try {
    module_->module = torch::jit::load(module_->path, at::kCPU);
    if (module_->module.hasattr("training")) module_->module.eval();
    module_->has_state = module_->module.get_method("forward").num_inputs() == 3;
  } catch (const std::exception& error) {
    throw BadInput(module_->path + " is no TorchScript module that can be run: " + cause_of(error));
  }
}

Script::~Script() = default;

std::vector<double> Script::forward(std::span<const float> x, int columns) try {
  const at::NoGradGuard no_gradients;
  std::vector<c10::IValue> arguments{
      at::tensor(at::ArrayRef(x.data(), x.size())).view({1, -1, columns})};
  if (module_->has_state) arguments.push_back(module_->state);
  c10::IValue y = module_->module.forward(std::move(arguments));
  if (module_->has_state) {
    if (!y.isTuple() || y.toTupleRef().size() != 2) throw BadInput("it must return (y, state)");
    module_->state = y.toTupleRef().elements()[1];
    y = c10::IValue(y.toTupleRef().elements()[0]);
  }
  if (!y.isTensor()) throw BadInput("it must return a tensor");
  const at::Tensor values = y.toTensor().to(at::kDouble).contiguous();
  return {values.data_ptr<double>(), values.data_ptr<double>() + values.numel()};
} catch (const std::exception& error) {
  throw BadInput(module_->path + " fails on a tensor of shape (1, " +
                 std::to_string(x.size() / columns) + ", " + std::to_string(columns) +
                 "): " + cause_of(error));
}

void Script::state(Archive& archive) {
  if (!module_->has_state) return;
  const std::vector<char> present = torch::jit::pickle_save(module_->state);
  std::vector<char> bytes = present;
  archive(bytes);
  if (bytes != present) module_->state = torch::jit::pickle_load(bytes);
}

}  // namespace tb::learned
