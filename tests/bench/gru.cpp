#include <ATen/core/ivalue.h>
// In C++20, clang can read LibTorch's other headers only after that one.
#include <ATen/Parallel.h>
#include <ATen/core/Tensor.h>
#include <ATen/ops/gru.h>
#include <ATen/ops/linear.h>
#include <ATen/ops/rand.h>
#include <ATen/ops/zeros.h>
#include <c10/core/InferenceMode.h>

#include <tb/learned.hpp>

#include "measure.hpp"

// One step of the barometer's network, with the same weights in both. LibTorch gets its fastest
// path: the bare operators, in inference mode, on one thread.
int main() {
  constexpr int kSteps = 500;
  constexpr int kInputs = 11;
  at::set_num_threads(1);
  const c10::InferenceMode inference;

  tb::learned::ModelFile model{{.layers = 3, .hidden = 128}, 10};
  model.inputs.assign(kInputs, {.quantity = {"x"}, .low = -1, .high = 1});
  model.outputs.assign(1, {.quantity = {"y"}});
  std::vector<at::Tensor> weights;
  for (const auto& [rows, columns] : model.network.shapes(kInputs, 1)) {
    const at::Tensor& it =
        weights.emplace_back(at::rand({rows, columns}).sub(0.5).div(5).squeeze());
    model.weights.insert(model.weights.end(), it.data_ptr<float>(),
                         it.data_ptr<float>() + it.numel());
  }

  tb::learned::Predictor predictor(model);
  const std::vector<double> inputs(kInputs, 0.5);
  double ours = 0;
  const double ours_s = tb::bench::best_seconds(20, [&] {
    for (int i = 0; i < kSteps; ++i) ours = predictor.step(inputs).mean[0];
  });

  const at::Tensor x = at::zeros({1, 1, kInputs}).add(0.5);
  at::Tensor state = at::zeros({3, 1, 128});
  at::Tensor y;
  const double torch_s = tb::bench::best_seconds(20, [&] {
    for (int i = 0; i < kSteps; ++i) {
      std::tie(y, state) =
          at::gru(x, state, at::TensorList(weights).slice(0, 12), true, 3, 0, false, false, false);
      y = at::linear(y, weights[12], weights[13]);
    }
  });

  fmt::print("gru: a step of {} weights takes {:.1f} us, and {:.1f} us in LibTorch\n",
             model.weights.size(), ours_s / kSteps * 1e6, torch_s / kSteps * 1e6);
  tb::bench::Targets targets;
  targets.at_least("GRU's speed over LibTorch's", torch_s / ours_s, 3);
  targets.at_most("difference of their outputs", std::abs(ours - *y.data_ptr<float>()), 1e-4);
  return targets.exit_code();
}
